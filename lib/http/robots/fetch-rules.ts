import { codeOf, SilklineError } from '../../base/error.js';
import type { Next, ResponseHead } from '../../model/callback.js';
import { isDrop } from '../../model/outcomes.js';
import type { RequestOverrides } from '../../model/request.js';
import { CrawlRequest } from '../../model/request.js';
import type { DownloadContext } from '../context.js';
import { NetworkError } from '../failures.js';
import { parseRules, type Rules } from './rules.js';

/** RFC 9309 requires parsing at least 500 KiB. The rest of a larger file is ignored. */
const MAX_ROBOTS_BYTES: number = 512 * 1024;

/** These errors mean that the server, or the archive of a replay, has no usable robots.txt. Everything is then allowed. */
const UNAVAILABLE: ReadonlySet<string | undefined> = new Set([
  'TOO_MANY_REDIRECTS',
  'INVALID_REDIRECT',
  'INVALID_COMPRESSION',
  'TOO_LARGE',
  'NOT_IN_ARCHIVE',
]);

/**
 * Builds the request for robots.txt. It inherits the proxy, credentials and retry settings of `cause`, but not its
 * hooks or other options for the response.
 */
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
    maxBytes: 4 * MAX_ROBOTS_BYTES,
    warnBytes: Infinity,
    retryIf: undefined,
    onHeaders,
    onChunk: (_chunk: Buffer, { received }: ResponseHead) =>
      received > MAX_ROBOTS_BYTES ? 'deliver' : undefined,
  };
  const agent = cause.headers['user-agent'];
  const headers = { accept: 'text/plain,*/*;q=0.8', ...(agent && { 'user-agent': agent }) };
  const lineage = { role: 'side' as const, depth: 0, root: cause.lineage?.root ?? '' };
  return new CrawlRequest(`${origin}/robots.txt`, { headers, overrides, lineage });
}

/** Fetches an origin's rules. Resolves to `undefined` if all is allowed, and rejects if RFC 9309 forbids all. */
export async function fetchRules(
  context: DownloadContext,
  send: Next,
  origin: string,
  cause: CrawlRequest,
): Promise<Rules | undefined> {
  let missing = false;
  const request = requestFor(context, origin, cause, ({ status }) => {
    missing = status >= 400 && status < 500 && status !== 429;
  });
  const response = await send(request).catch((error) => {
    // A 4xx status already means that there are no rules, so an error in the body does not matter.
    if (missing && error instanceof NetworkError) return;
    if (!UNAVAILABLE.has(codeOf(error)) && !isDrop(error)) throw error;
  });
  if (!response) return undefined;
  const { status, body, partial } = response;
  // A 429 says "not now". It does not say that the file is missing.
  if (status === 429 || (status >= 500 && status < 600)) {
    const remedy =
      'The site cannot be crawled until its rules can be read. Try again later, or set "robots: false".';
    throw new SilklineError('ROBOTS_FAILED', `${origin}/robots.txt answered ${status}. ${remedy}`);
  }
  // Drop an incomplete last line, because a truncated rule would match other paths.
  const completeLines = partial ? body.subarray(0, body.lastIndexOf(10, MAX_ROBOTS_BYTES) + 1) : body;
  return status < 300 ? parseRules(completeLines) : undefined;
}
