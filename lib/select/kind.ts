import { bomEncoding, decode } from '../base/encoding.js';

/**
 * The kind of a response's body. It comes from the Content-Type, or from the first bytes if that is missing
 * or unknown.
 */
export type PageKind = 'html' | 'xml' | 'json' | 'text' | 'binary';

export interface MediaType {
  /** Such as `text/html`, in lower case; empty when the header gives none. */
  essence: string;
  charset: string | undefined;
}

const ESSENCE = /^\s*([\w!#$%&'*+.^`|~-]+\/[\w!#$%&'*+.^`|~-]+)/;
const PARAMETER = /;\s*([^\s;=]*)=\s*(?:"((?:[^"\\]|\\.)*)"?|([^;]*))/g;

/** A fast path for the header that most pages send. */
const COMMON_HTML_TYPE = /^text\/html(?:; ?charset=([\w-]+))?$/;

/**
 * Parses a Content-Type. If it has several values, the last is used. That one inherits the charset of the
 * value before it if both have the same type.
 */
export function parseMediaType(header = ''): MediaType {
  const common = COMMON_HTML_TYPE.exec(header);
  if (common) return { essence: 'text/html', charset: common[1] };
  const type: MediaType = { essence: '', charset: undefined };
  for (const value of header.match(/(?:[^,"]|"(?:[^"\\]|\\.)*"?)+/g) ?? []) {
    const essence = ESSENCE.exec(value)?.[1]?.toLowerCase();
    if (essence === undefined || essence === '*/*') continue;
    if (essence !== type.essence) type.charset = undefined;
    type.essence = essence;
    if (!value.includes(';')) continue;
    const charset = [...value.matchAll(PARAMETER)].find(
      (parameter) => parameter[1]?.toLowerCase() === 'charset',
    );
    type.charset = (charset?.[2] ?? charset?.[3]) || type.charset;
  }
  return type;
}

const HTML_START =
  /^\s*<(?:!--|(?:!doctype html|html|head|script|iframe|h1|div|font|table|a|style|title|b|body|br|p|meta)[\s>])/i;
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the bytes that mark a file as binary
const BINARY = /^(?:%PDF-|%!PS-|GIF8[79]a|\xff\xd8\xff)|[\x00-\x08\x0b\x0e-\x1a\x1c-\x1f]/;

function sniff(body: Buffer): PageKind {
  const head = body.subarray(0, 1024);
  const bom = bomEncoding(head);
  const start = bom ? decode(head, bom) : head.toString('latin1');
  if (HTML_START.test(start)) return 'html';
  if (/^\s*<\?xml/.test(start)) return /<(?:!doctype )?html[\s>]/i.test(start) ? 'html' : 'xml';
  if (/^\s*<(?:rss|feed|urlset|sitemapindex)[\s>]/.test(start)) return 'xml';
  if (BINARY.test(start)) return 'binary';
  return /^\s*(?:\{\s*["}]|\[\s*[[\]{"\d])/.test(start) ? 'json' : 'text';
}

export function kindOf(essence: string, body: Buffer): PageKind {
  if (essence === 'text/html' || essence === 'application/xhtml+xml') return 'html';
  if (essence === '' || essence === 'unknown/unknown' || essence === 'application/unknown')
    return sniff(body);
  if (/[/+]xml$/.test(essence)) return 'xml';
  if (/[/+]json$/.test(essence)) return 'json';
  return /^text\/|(?:java|ecma)script$|ndjson$|yaml$|\/csv$|urlencoded$/.test(essence) ? 'text' : 'binary';
}
