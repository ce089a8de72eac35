import { buildFast } from './html/fast.js';
import { buildStandard } from './html/standard.js';
import type { DocumentNode } from './tree/nodes.js';
import { buildLenient } from './xml/lenient.js';
import { buildStrict } from './xml/strict.js';

/** Past this many characters, building a DOM first costs more time and memory than it is worth. */
const LARGE_XML = 256 * 1024;
const LARGE_XHTML = 2 * 1024 * 1024;
/** xmldom takes quadratic time over nested namespace declarations. */
const MANY_DECLARATIONS = 2000;

function strictTree(text: string, xhtml: boolean): DocumentNode | undefined {
  if (text.length > (xhtml ? LARGE_XHTML : LARGE_XML)) return undefined;
  if (text.split('xmlns', MANY_DECLARATIONS).length === MANY_DECLARATIONS) return undefined;
  return buildStrict(text, xhtml);
}

/** The tree that the HTML standard builds with scripting off, from text or from UTF-8 without a BOM. */
export function htmlTree(input: string | Buffer, latin1?: string): DocumentNode {
  const built = buildFast(input, latin1);
  return typeof built === 'string' ? buildStandard(input.toString()) : built;
}

export function xmlTree(text: string): DocumentNode {
  return strictTree(text, false) ?? buildLenient(text);
}

/**
 * Parses XHTML as XML, in which `<script/>` is empty. A browser rejects a malformed page, but we parse it as
 * HTML.
 */
export function xhtmlTree(text: string): DocumentNode {
  return strictTree(text, true) ?? htmlTree(text);
}

export function recordTree(text: string, namespaces: Readonly<Record<string, string>>): DocumentNode {
  return buildLenient(text, namespaces);
}
