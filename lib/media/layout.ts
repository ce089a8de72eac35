import { createHash } from 'node:crypto';
import { withoutFragment } from '../base/url.js';
import type { CrawlRequest } from '../model/request.js';
import { urlExtension } from './file-names.js';

// These paths are a stored format. Existing stores, including those that Scrapy wrote, depend on them. Do not change
// them.

export function sha1(data: string): string {
  return createHash('sha1').update(data).digest('hex');
}

export function md5(bytes: Buffer): string {
  return createHash('md5').update(bytes).digest('hex');
}

/** Percent-encodes the few characters that Scrapy escapes and a browser does not. */
function escapeLikeScrapy(url: string): string {
  const start = url.indexOf('/', url.indexOf('//') + 2);
  return url.slice(0, start) + url.slice(start).replace(/[[\]|^`{}\\]/g, encodeURIComponent);
}

/**
 * Returns the id that names a stored file: the SHA-1 of the URL. Except for a plain GET, it also covers the method and
 * body.
 */
export function idOf({ url, method, body }: CrawlRequest): string {
  const address = escapeLikeScrapy(withoutFragment(url));
  return sha1(method === 'GET' && !body ? address : `${method} ${address} ${body?.toString('base64') ?? ''}`);
}

export function fullPath(id: string, extension: string): string {
  return `full/${id}${extension}`;
}

export function thumbPath(id: string, name: string, extension: string): string {
  return `thumbs/${name}/${id}${extension}`;
}

export function memberPath(id: string, path: string): string {
  return `unpacked/${id}/${path}`;
}

export function recordPath(table: string, hash: string): string {
  return `.silkline/${table}/${hash.slice(0, 2)}/${hash}`;
}

/**
 * Returns the paths at which a store may already have the file, Silkline's own first. Scrapy includes a URL's fragment
 * in the hash, and its older versions escape fewer characters.
 */
export function candidatePaths(request: CrawlRequest, extensions: readonly string[]): string[] {
  const { url, method, body } = request;
  const scrapyIds = method === 'GET' && !body ? [sha1(escapeLikeScrapy(url)), sha1(url)] : [];
  return [...new Set([idOf(request), ...scrapyIds])].flatMap((id) =>
    extensions.map((extension) => fullPath(id, extension)),
  );
}

/** Extensions that Scrapy keeps unchanged on every system. */
const UNIVERSAL_EXTENSIONS: RegExp = /\.(?:pdf|jpe?g|png|gif|svg|zip|txt|csv|json|xml|html|mp3|mp4|doc|xls)$/;
/** The extension that Scrapy may use in place of the one in the URL. */
const SCRAPY_EXTENSIONS: Readonly<Record<string, string>> = {
  '.jpeg': '.jpg',
  '.htm': '.html',
  '.tif': '.tiff',
  '.mpg': '.mpeg',
  '.gz': '.tar',
  '.bz2': '.tar',
  '.xz': '.tar',
  '.tgz': '.tar',
};

/**
 * Returns the extension that Silkline uses, followed by those that Scrapy may have used. Scrapy's choice depends on its
 * Python version and on the system's list of MIME types.
 */
export function fileExtensions(url: string): string[] {
  const own = urlExtension(url);
  const last = /\.\w{1,12}$/.exec(url)?.[0] ?? '';
  if (own === last && UNIVERSAL_EXTENSIONS.test(last)) return [own];
  return [...new Set([own, '', last, SCRAPY_EXTENSIONS[own] ?? ''])];
}
