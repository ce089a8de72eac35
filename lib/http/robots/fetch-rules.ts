import { codeOf, SilklineError } from '../../base/error.js';
import type { Next, ResponseHead } from '../../model/callback.js';
import { isDrop } from '../../model/outcomes.js';
import type { RequestOverrides } from '../../model/request.js';
import { CrawlRequest } from '../../model/request.js';
import type { DownloadContext } from '../context.js';
import { NetworkError } from '../failures.js';
import { parseRules, type Rules } from './rules.js';

/** RFC 9309 asks for at least 500 KiB. What comes after is ignored. */
const LARGEST: number = 512 * 1024;

/** With these the server is there and has no robots.txt to give, which allows everything. */
const UNAVAILABLE: ReadonlySet<string | undefined> = new Set([
  'TOO_MANY_REDIRECTS',
  'INVALID_REDIRECT',
  'INVALID_COMPRESSION',
  'TOO_LARGE',
]);

/** It goes the way of the request that needs it, without what that request wants of its own answer. */
function requestFor(
  context: DownloadContext,
  origin: string,
  cause: CrawlRequest,
  onHeaders: (head: ResponseHead) => undefined,
): CrawlRequest {
  const { proxy, userAgent, auth, allowPrivateAddresses, retries, retryDelay, timeout, crossedOrigin } =
    context.optionsFor(cause);
  const overrides: RequestOverrides = {
    ...(cause.overrides?.auth && { auth }),
    ...(cause.overrides?.userAgent && { userAgent }),
    proxy,
    allowPrivateAddresses,
    retries,
    retryDelay,
    crossedOrigin,
    timeout: Math.min(timeout, context.options.timeout),
    robots: false,
    offsite: true,
    cookies: false,
    acceptStatus: true,
    maxRedirects: 10,
    metaRefresh: false,
    maxBytes: 4 * LARGEST,
    warnBytes: Infinity,
    retryIf: undefined,
    onHeaders,
    onChunk: (_chunk: Buffer, { received }: ResponseHead) => (received > LARGEST ? 'deliver' : undefined),
  };
  const agent = cause.headers['user-agent'];
  const headers = { accept: 'text/plain,*/*;q=0.8', ...(agent && { 'user-agent': agent }) };
  const lineage = { role: 'side' as const, depth: 0, root: cause.lineage?.root ?? '' };
  return new CrawlRequest(`${origin}/robots.txt`, { headers, overrides, lineage });
}

/** An origin's rules, or `undefined` where everything is allowed. Rejects where RFC 9309 forbids everything. */
export async function fetchRules(
  context: DownloadContext,
  send: Next,
  origin: string,
  cause: CrawlRequest,
): Promise<Rules | undefined> {
  let missing = false;
  const request = requestFor(context, origin, cause, ({ status }) => {
    missing = status >= 400 && status < 500;
  });
  const response = await send(request).catch((error) => {
    // After a 4xx it does not matter what becomes of the body.
    if (missing && error instanceof NetworkError) return;
    if (!UNAVAILABLE.has(codeOf(error)) && !isDrop(error)) throw error;
  });
  if (!response) return undefined;
  const { status, body, partial } = response;
  if (status >= 500 && status < 600) {
    const remedy = 'By RFC 9309 that forbids crawling for now; "robots: false" overrides it.';
    throw new SilklineError('ROBOTS_FAILED', `${origin}/robots.txt answered ${status}. ${remedy}`);
  }
  // Half a line could say something else than the whole.
  const whole = partial ? body.subarray(0, body.lastIndexOf(10, LARGEST) + 1) : body;
  return status < 300 ? parseRules(whole) : undefined;
}
