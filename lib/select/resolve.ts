import { encode } from '../base/encoding.js';

/** The encoding that a page's forms and queries are sent in. */
export function outputEncoding(encoding: string): string {
  return encoding.startsWith('utf-16') || encoding === 'replacement' ? 'utf-8' : encoding;
}

/** Bytes as text, with those that match `unsafe` percent-encoded. */
export function percentEncode(bytes: Buffer, unsafe: RegExp): string {
  const escaped = (byte: string): string =>
    `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  return bytes.toString('latin1').replace(unsafe, escaped);
}

/** Whether a URL's query has non-ASCII characters, so that the page's encoding matters. */
export function hasNonAsciiQuery(href: string): boolean {
  const start = href.indexOf('?');
  return start >= 0 && /[^\0-\x7f]/.test(href.slice(start));
}

/** Resolves an address as a browser does on a page in `encoding`; `URL` alone always encodes a query as UTF-8. */
export function resolveUrl(href: string, base: string, encoding: string): URL | undefined {
  let url: URL;
  try {
    url = new URL(href, base);
  } catch {
    return undefined;
  }
  // Chromium escapes these two in a path, and some servers reject them unescaped.
  if (/[|^]/.test(href)) url.pathname = url.pathname.replace(/[|^]/g, encodeURIComponent);
  if (outputEncoding(encoding) === 'utf-8' || !hasNonAsciiQuery(href)) return url;
  const query = /^[^?#]*\?([^#]*)/.exec(href.replace(/[\t\n\r]|(?<![\0- ])[\0- ]+$/g, ''))?.[1];
  if (query === undefined || !/^(?:https?|ftp|file):$/.test(url.protocol)) return url;
  const bytes = encode(query, encoding, (codePoint) => `%26%23${codePoint}%3B`);
  url.search = `?${percentEncode(bytes, /[^!-~]|["#'<>]/g)}`;
  return url;
}
