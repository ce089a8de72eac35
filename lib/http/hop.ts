import type { IncomingHttpHeaders } from 'node:http';
import { withoutFragment } from '../base/url.js';
import { CrawlRequest } from '../model/request.js';
import type { DownloadContext } from './context.js';

/** The options in force for one request. */
export type HopOptions = ReturnType<DownloadContext['optionsFor']>;

const IDEMPOTENT: ReadonlySet<string> = new Set([
  'GET',
  'HEAD',
  'OPTIONS',
  'TRACE',
  'PUT',
  'DELETE',
  'QUERY',
]);

// These two take an http(s) URL that has been through `URL`, and so can cut it without parsing it again.

export function originOf(url: string): string {
  const start = url.indexOf('//') + 2;
  const origin = url.slice(0, url.indexOf('/', start));
  const at = origin.indexOf('@');
  return at < 0 ? origin : origin.slice(0, start) + origin.slice(at + 1);
}

/** The path with its query. */
export function targetOf(url: string): string {
  return withoutFragment(url.slice(url.indexOf('/', 8)));
}

export function withHeaders(request: CrawlRequest, headers: Record<string, string>): CrawlRequest {
  return new CrawlRequest(request.url, { ...request, headers: { ...request.headers, ...headers } });
}

/** Whether sending it twice does no harm: by its method, or because it sets `retries` itself. */
export function isRepeatable(request: CrawlRequest): boolean {
  return IDEMPOTENT.has(request.method) || Boolean(request.overrides?.retries);
}

/** Whether the user named this host. The lineage knows it even where another process read `start`. */
export function isNamed(context: DownloadContext, host: string, request: CrawlRequest): boolean {
  return request.lineage?.root === host || context.scope.isNamed(host);
}

/** Whether this answer is a redirect that will be followed. */
export function isFollowed(status: number, headers: IncomingHttpHeaders, options: HopOptions): boolean {
  if (status < 301 || status > 308 || (status > 303 && status < 307) || !headers.location) return false;
  const { maxRedirects, acceptStatus } = options;
  return maxRedirects > 0 && (typeof acceptStatus === 'boolean' || !acceptStatus.includes(status));
}

/** The `Basic` value for a name and a password. */
export function basic(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

/** The name and password in a URL. A percent sign that starts no escape stands for itself. */
export function credentialsIn(url: URL): [username: string, password: string] {
  const plain = (text: string): string =>
    text.replace(/(?:%[\da-f]{2})+/gi, (context) =>
      Buffer.from(context.replaceAll('%', ''), 'hex').toString(),
    );
  return [plain(url.username), plain(url.password)];
}
