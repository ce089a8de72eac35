import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { type Check, check, is } from '../base/check.js';
import { SilklineError, wrapError } from '../base/error.js';
import type { ResponseInit } from '../model/response.js';
import { loadDetector, needsDetector } from '../select/charset.js';

/** A response for a test, which needs no network. Give one of `file`, `body` and `json`. */
export interface SavedPage {
  /**
   * A file that holds the body. Its extension sets the content type, unless `headers` has one.
   * @default undefined
   */
  file?: string | URL;
  /**
   * The body as text or bytes. Give one of `body`, `file` and `json`.
   * @default undefined
   */
  body?: string | Uint8Array;
  /**
   * A value to send as JSON.
   * @default undefined
   */
  json?: unknown;
  /**
   * The HTTP status.
   * @default 200
   */
  status?: number;
  /**
   * The response's headers.
   * @default {}
   */
  headers?: Readonly<Record<string, string>>;
}

const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html',
  '.htm': 'text/html',
  '.xml': 'application/xml',
  '.rss': 'application/xml',
  '.atom': 'application/xml',
  '.json': 'application/json',
  '.csv': 'text/csv',
  '.txt': 'text/plain',
};

export const savedPageChecks: Record<keyof SavedPage, Check> = {
  file: check('a path or a file URL', (value) => is.name.test(value) || value instanceof URL),
  body: check('a string or bytes', (value) => typeof value === 'string' || value instanceof Uint8Array),
  json: is.anything,
  status: is.positive,
  headers: is.recordOf(is.string),
};

async function contentOf({
  file,
  body = '',
  json,
}: SavedPage): Promise<[Buffer | string, type: string | undefined]> {
  if (json !== undefined) return [JSON.stringify(json), 'application/json'];
  if (file === undefined) {
    // Treat a fragment such as `<li>…</li>` as HTML. A browser would not detect that, but a test's author
    // expects it.
    const isFragment = typeof body === 'string' && /^\s*<(?!\?xml|rss|feed|urlset|sitemapindex)/.test(body);
    return [typeof body === 'string' ? body : Buffer.from(body), isFragment ? 'text/html' : undefined];
  }
  try {
    return [await readFile(file), TYPES[extname(String(file)).toLowerCase()]];
  } catch (error) {
    throw wrapError(error, 'FILE_UNREADABLE', `Cannot read the saved page ${file}`);
  }
}

/** Reads a saved page into the fields of a response. */
export async function readSavedPage(page: SavedPage): Promise<ResponseInit> {
  if ([page.file, page.body, page.json].filter((each) => each !== undefined).length > 1) {
    throw new SilklineError('INVALID_OPTION', 'A saved page takes only one of "file", "body" and "json".');
  }
  const [body, type] = await contentOf(page);
  const given = Object.entries(page.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]);
  if (typeof body !== 'string' && needsDetector(body, type)) await loadDetector();
  return {
    body,
    status: page.status,
    headers: { ...(type && { 'content-type': type }), ...Object.fromEntries(given) },
  };
}
