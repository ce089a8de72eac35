import { SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import { isHttp, parseUrl } from '../../base/url.js';
import { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import { percentEncode } from '../../select/resolve.js';
import { originOf } from '../hop.js';
import { policyIn } from '../referrer.js';

const OF_THE_BODY = ['content-type', 'content-encoding', 'content-language', 'content-location', 'origin'];
const OF_THE_ORIGIN = ['authorization', 'cookie', 'host'];

/** The URL that a redirect leads to. Bytes beyond ASCII are escaped as they came, whatever their encoding. */
export function locationOf({ headers, url }: CrawlResponse): string {
  const written = percentEncode(Buffer.from(headers.location as string, 'latin1'), /[\x80-\xff]/g);
  const target = parseUrl(written, url)?.href;
  if (target && isHttp(target)) return target;
  const message = `${url} redirects to "${written.slice(0, 200)}", which is no http(s) URL.`;
  throw new SilklineError('INVALID_REDIRECT', redact(message));
}

function becomesGet(method: string, status: number): boolean {
  if (status === 307 || status === 308 || method === 'HEAD') return false;
  return method === 'POST' || (status !== 301 && status !== 302);
}

/** The request that follows a redirect or a refresh, as Fetch makes it. `seen` says that the chain was there before. */
export function nextHop(
  from: CrawlRequest,
  response: CrawlResponse,
  url: string,
  seen: boolean,
): CrawlRequest {
  const toGet = becomesGet(from.method, response.status);
  const crossed = originOf(url) !== originOf(from.url);
  const headers = { ...from.headers };
  for (const name of [...(toGet ? OF_THE_BODY : []), ...(crossed ? OF_THE_ORIGIN : [])]) delete headers[name];

  let { overrides, lineage } = from;
  if (crossed) overrides = { ...overrides, crossedOrigin: true };
  if (seen) overrides = { ...overrides, revisit: true };
  const referrerPolicy = policyIn(response.headers['referrer-policy']?.toString());
  if (lineage && referrerPolicy) lineage = { ...lineage, referrerPolicy };
  if (lineage && response.status < 300) {
    lineage = { ...lineage, referrer: response.url, referrerPolicy: response.lineage.referrerPolicy };
  }
  const sent = toGet ? { method: 'GET', body: undefined } : undefined;
  return new CrawlRequest(url, { ...from, ...sent, headers, overrides, lineage });
}
