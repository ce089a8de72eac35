import { isAscii, isUtf8 } from 'node:buffer';
import { bomEncoding, encodingFor } from '../base/encoding.js';
import { kindOf, type MediaType, type PageKind, parseMediaType } from './kind.js';

/** Most pages declare their encoding within this many bytes, so the rest need not be converted for the scan. */
const HEAD_BYTES = 1024;
const RAW_TEXT = /^(?:script|style|title|textarea|xmp|iframe|noembed|noframes)$/;

/**
 * Resolves a label found in the markup. Markup that was readable as ASCII cannot be UTF-16, whatever it
 * declares.
 */
function encodingFromMarkup(label: string | undefined): string | undefined {
  const encoding = label ? encodingFor(label) : undefined;
  if (encoding === 'x-user-defined') return 'windows-1252';
  return encoding?.startsWith('utf-16') ? 'utf-8' : encoding;
}

function metaEncoding(attributes: Map<string, string>): string | undefined {
  if (attributes.has('charset')) return encodingFromMarkup(attributes.get('charset'));
  if (attributes.get('http-equiv')?.toLowerCase() !== 'content-type') return undefined;
  const label = /charset\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s;"']+))?/i.exec(attributes.get('content') ?? '');
  return encodingFromMarkup(label?.[1] ?? label?.[2] ?? label?.[3]);
}

/** The encoding of the first `<meta>` that names a known one, outside comments, scripts and other tags. */
function scanForMeta(text: string): string | undefined {
  if (!/charset/i.test(text)) return undefined;
  const markup = /<(?:!--(?:-?>|.*?(?:--!?>|$))|(\/?[a-z][^\t\n\f\r />]*)|[!/?][^>]*)/gis;
  const attribute =
    /[\t\n\f\r /]*(?:(>)|([^\t\n\f\r />][^\t\n\f\r />=]*)(?:[\t\n\f\r ]*=[\t\n\f\r ]*(?:"([^"]*)"?|'([^']*)'?|([^\t\n\f\r >]*)))?)/y;
  for (let tag = markup.exec(text); tag !== null; tag = markup.exec(text)) {
    const name = tag[1]?.toLowerCase();
    if (name === undefined) continue;
    const attributes = name === 'meta' ? new Map<string, string>() : undefined;
    attribute.lastIndex = markup.lastIndex;
    for (let part = attribute.exec(text); !part?.[1]; part = attribute.exec(text)) {
      if (part === null) return undefined;
      const key = attributes && part[2]?.toLowerCase();
      if (key && !attributes.has(key)) attributes.set(key, part[3] ?? part[4] ?? part[5] ?? '');
    }
    const encoding = attributes && metaEncoding(attributes);
    if (encoding !== undefined) return encoding;
    markup.lastIndex = attribute.lastIndex;
    if (!RAW_TEXT.test(name)) continue;
    const end = new RegExp(`</${name}[\\t\\n\\f\\r />]`, 'gi');
    end.lastIndex = markup.lastIndex;
    markup.lastIndex = end.exec(text)?.index ?? text.length;
  }
  return undefined;
}

function fromMeta(body: Buffer, head: string): string | undefined {
  const early = scanForMeta(head);
  if (early !== undefined || body.length <= HEAD_BYTES) return early;
  return scanForMeta(body.toString('latin1'));
}

function fromXmlDeclaration(head: string): string | undefined {
  if (head.startsWith('<\0?\0x\0')) return 'utf-16le';
  if (head.startsWith('\0<\0?\0x')) return 'utf-16be';
  return encodingFromMarkup(/^\s*<\?xml\s[^>]*?encoding\s*=\s*(["'])([^"'>]*)\1/.exec(head)?.[2]);
}

/** The encoding that a body declares: by a BOM, else in the header, else in the markup. */
export function declaredEncoding(body: Buffer, type: MediaType, kind: PageKind): string | undefined {
  const outer = bomEncoding(body) ?? (type.charset === undefined ? undefined : encodingFor(type.charset));
  if (outer !== undefined || (kind !== 'html' && kind !== 'xml')) return outer;
  const head = body.toString('latin1', 0, HEAD_BYTES);
  if (kind === 'xml') return fromXmlDeclaration(head);
  if (type.essence === 'application/xhtml+xml') return fromXmlDeclaration(head) ?? fromMeta(body, head);
  return fromMeta(body, head) ?? fromXmlDeclaration(head);
}

/** Set by `loadDetector`. It holds no state of a run. */
let detect: ((body: Buffer) => string) | undefined;

/** Whether `encodingOf` needs `loadDetector` first: the body is text that declares no encoding and is not UTF-8. */
export function needsDetector(body: Buffer, contentType: string | undefined): boolean {
  if (detect || /charset=utf-8/i.test(contentType ?? '') || isUtf8(body)) return false;
  const type = parseMediaType(contentType);
  const kind = kindOf(type.essence, body);
  return kind !== 'binary' && declaredEncoding(body, type, kind) === undefined;
}

/** Loads the language models, which take about 100 ms. Few crawls ever need them. */
export async function loadDetector(): Promise<void> {
  detect ??= (await import('./detect-encoding.js')).detectEncoding;
}

export function encodingOf(body: Buffer, type: MediaType, kind: PageKind): string {
  const declared = declaredEncoding(body, type, kind);
  if (declared !== undefined) return declared;
  // ISO-2022-JP uses only ASCII bytes, so it passes as UTF-8. This escape sequence starts its Japanese text.
  if (isUtf8(body)) return body.includes('\x1b$B') && isAscii(body) ? 'iso-2022-jp' : 'utf-8';
  return detect && kind !== 'binary' ? detect(body) : 'windows-1252';
}
