import { createHash } from 'node:crypto';
import { withoutFragment } from '../base/url.js';
import type { CrawlRequest } from '../model/request.js';
import { urlExtension } from './names.js';

// Stores outlive versions of this code and are shared with Scrapy, so the results here must never change.

export function sha1(data: string): string {
  return createHash('sha1').update(data).digest('hex');
}

export function md5(bytes: Buffer): string {
  return createHash('md5').update(bytes).digest('hex');
}

/** Scrapy escapes a few characters that a browser leaves alone. */
function inScrapysSpelling(url: string): string {
  const start = url.indexOf('/', url.indexOf('//') + 2);
  return url.slice(0, start) + url.slice(start).replace(/[[\]|^`{}\\]/g, encodeURIComponent);
}

/** What a file is named after: the SHA-1 of its URL, together with its body if it is posted for. */
export function idOf({ url, method, body }: CrawlRequest): string {
  const address = inScrapysSpelling(withoutFragment(url));
  return sha1(method === 'GET' && !body ? address : `${method} ${address} ${body?.toString('base64') ?? ''}`);
}

export function fullPath(id: string, extension: string): string {
  return `full/${id}${extension}`;
}

export function thumbPath(id: string, name: string, extension: string): string {
  return `thumbs/${name}/${id}${extension}`;
}

/** The paths that a store may have it under. Scrapy hashes a URL's fragment, and its older versions escape less. */
export function pathsFor(request: CrawlRequest, extensions: readonly string[]): string[] {
  const { url, method, body } = request;
  const others = method === 'GET' && !body ? [sha1(inScrapysSpelling(url)), sha1(url)] : [];
  return [...new Set([idOf(request), ...others])].flatMap((id) =>
    extensions.map((extension) => fullPath(id, extension)),
  );
}

const EVERYWHERE: RegExp = /\.(?:pdf|jpe?g|png|gif|svg|zip|txt|csv|json|xml|html|mp3|mp4|doc|xls)$/;
const RESPELLED: Readonly<Record<string, string>> = {
  '.jpeg': '.jpg',
  '.htm': '.html',
  '.tif': '.tiff',
  '.mpg': '.mpeg',
  '.gz': '.tar',
  '.bz2': '.tar',
  '.xz': '.tar',
  '.tgz': '.tar',
};

/** Ours, and then those that Scrapy may have chosen, which depend on its Python and its machine's list of types. */
export function fileExtensions(url: string): string[] {
  const ours = urlExtension(url);
  const last = /\.\w{1,12}$/.exec(url)?.[0] ?? '';
  if (ours === last && EVERYWHERE.test(last)) return [ours];
  return [...new Set([ours, '', last, RESPELLED[ours] ?? ''])];
}
