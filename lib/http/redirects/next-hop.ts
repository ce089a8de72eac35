import { SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import { isHttp, parseUrl } from '../../base/url.js';
import { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import { percentEncode } from '../../select/resolve.js';
import { originOf } from '../hop.js';
import { parseReferrerPolicy } from '../referrer.js';

const BODY_HEADERS = ['content-type', 'content-encoding', 'content-language', 'content-location', 'origin'];
const ORIGIN_BOUND_HEADERS = ['authorization', 'cookie', 'host'];

/** The target URL of a redirect. Non-ASCII bytes are percent-encoded unchanged, whatever their encoding. */
export function locationOf({ headers, url }: CrawlResponse): string {
  const location = percentEncode(Buffer.from(headers.location as string, 'latin1'), /[\x80-\xff]/g);
  const target = parseUrl(location, url)?.href;
  if (target && isHttp(target)) return target;
  const message = `${url} redirects to "${location.slice(0, 200)}", which is not an http(s) URL.`;
  throw new SilklineError('INVALID_REDIRECT', redact(message));
}

function becomesGet(method: string, status: number): boolean {
  if (status === 307 || status === 308 || method === 'HEAD') return false;
  return method === 'POST' || (status !== 301 && status !== 302);
}

/**
 * Builds the request that follows a redirect or a refresh, as the Fetch standard does. `seen` is true if the chain has
 * already visited `url`.
 */
export function nextHop(
  from: CrawlRequest,
  response: CrawlResponse,
  url: string,
  seen: boolean,
): CrawlRequest {
  const toGet = becomesGet(from.method, response.status);
  const crossed = originOf(url) !== originOf(from.url);
  const headers = { ...from.headers };
  for (const name of [...(toGet ? BODY_HEADERS : []), ...(crossed ? ORIGIN_BOUND_HEADERS : [])])
    delete headers[name];

  let { overrides, lineage } = from;
  if (crossed) overrides = { ...overrides, crossedOrigin: true };
  if (seen) overrides = { ...overrides, revisit: true };
  const referrerPolicy = parseReferrerPolicy(response.headers['referrer-policy']?.toString());
  if (lineage && referrerPolicy) lineage = { ...lineage, referrerPolicy };
  if (lineage && response.status < 300) {
    lineage = { ...lineage, referrer: response.url, referrerPolicy: response.lineage.referrerPolicy };
  }
  const sent = toGet ? { method: 'GET', body: undefined } : undefined;
  return new CrawlRequest(url, { ...from, ...sent, headers, overrides, lineage });
}
