import type { IncomingHttpHeaders } from 'node:http';
import { unescape as percentDecode } from 'node:querystring';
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

// `originOf` and `targetOf` slice the string instead of parsing it, which is faster. They require an http(s) URL that
// `URL` has normalized, so that a slash always follows the host.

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

/** Whether a request is safe to send twice: its method is idempotent, or it sets `retries` itself. */
export function isRepeatable(request: CrawlRequest): boolean {
  return IDEMPOTENT.has(request.method) || Boolean(request.overrides?.retries);
}

/**
 * Whether the user named this host in `start` or `allowedDomains`. The request's lineage records its start host, so
 * this also works when another process read `start`.
 */
export function isNamed(context: DownloadContext, host: string, request: CrawlRequest): boolean {
  return request.lineage?.root === host || context.scope.isNamed(host);
}

/** Whether this response is a redirect that will be followed. */
export function isFollowed(status: number, headers: IncomingHttpHeaders, options: HopOptions): boolean {
  if (status < 301 || status > 308 || (status > 303 && status < 307) || !headers.location) return false;
  const { maxRedirects, acceptStatus } = options;
  return maxRedirects > 0 && (typeof acceptStatus === 'boolean' || !acceptStatus.includes(status));
}

/** The value of an `Authorization` header for Basic authentication. */
export function basicAuth(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

/** The decoded user name and password of a URL. A percent sign that does not start an escape is kept. */
export function credentialsOf(url: URL): [username: string, password: string] {
  return [percentDecode(url.username), percentDecode(url.password)];
}
