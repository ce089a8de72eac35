import { SilklineError } from '../base/error.js';
import { Selection } from './selection.js';
import { htmlTree, recordTree, xmlTree } from './trees.js';

function markup(text: unknown, caller: string): string {
  if (typeof text === 'string') return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
  const advice =
    text instanceof Uint8Array ? 'bytes. Decode them first' : text === null ? 'null' : typeof text;
  const hint = advice === 'object' ? ' A response is parsed already: write response.css(selector).' : '';
  throw new SilklineError(
    'INVALID_ARGUMENT',
    `${caller}() takes markup as a string, and got ${advice}.${hint}`,
  );
}

/** Parses HTML as a browser does, and selects the document. */
export function parseHtml(text: string): Selection {
  const document = htmlTree(markup(text, 'parseHtml'));
  return new Selection(document, [document]);
}

/** Parses XML, well-formed or not, and selects the document. */
export function parseXml(text: string): Selection {
  const document = xmlTree(markup(text, 'parseXml'));
  return new Selection(document, [document]);
}

/**
 * Parses one record of a feed, and selects its element. `namespaces` has the declarations of the enclosing
 * elements by prefix, with the default namespace under ''.
 */
export function parseXmlRecord(text: string, namespaces: Readonly<Record<string, string>> = {}): Selection {
  const document = recordTree(text, namespaces);
  return new Selection(document, document.elements.slice(0, 1));
}
