import { hostOf } from '../../base/url.js';
import type { Next, ResponseHead } from '../../model/callback.js';
import { CrawlRequest, type RequestOverrides } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import { NetworkError } from '../failures.js';
import { originOf } from '../hop.js';
import { looksLikeWall } from '../redirects/wall-signs.js';
import { pointsToMaintenance, temporaryTarget } from './maintenance.js';

/** A probe reads this much of the body, so that it notices a server that stops after the headers. */
const MAX_PROBE_BYTES: number = 256 * 1024;
const MAX_PROBE_REDIRECTS = 3;

/** What a probe has found. `failure` is unset if the host is up. */
export interface ProbeResult {
  readonly status?: number;
  readonly failure?: string;
}

function probeFor(url: string, like: CrawlRequest, timeout: number): CrawlRequest {
  const { proxy, userAgent, allowPrivateAddresses, crossedOrigin } = like.overrides ?? {};
  const inherited = Object.entries({ proxy, userAgent, allowPrivateAddresses, crossedOrigin });
  const overrides: RequestOverrides = {
    ...Object.fromEntries(inherited.filter(([, value]) => value !== undefined)),
    probe: true,
    timeout,
    contentTypes: undefined,
    maxBytes: Infinity,
    warnBytes: Infinity,
    onHeaders: undefined,
    onChunk: (_chunk: Buffer, { received }: ResponseHead) =>
      received > MAX_PROBE_BYTES ? 'deliver' : undefined,
  };
  // The cookies stay, because some sites answer a 5xx without them. The headers of a body go.
  const headers = Object.entries(like.headers).filter(([name]) => !name.startsWith('content-'));
  const lineage = { role: 'side' as const, depth: 0, root: like.lineage?.root ?? hostOf(url) };
  return new CrawlRequest(url, {
    headers: Object.fromEntries(headers),
    headerNames: like.headerNames,
    overrides,
    lineage,
  });
}

/**
 * Asks a host again for what it has answered before. The probe is always a GET. For a host that has answered only other
 * methods it asks for robots.txt. That may never have worked, so then only a failure to connect or a gateway's error
 * counts.
 *
 * `wasPage` says that the answer was a 2xx. If that page now redirects within its origin, the probe follows, because
 * many sites redirect to their error page.
 */
export async function probe(
  context: DownloadContext,
  send: Next,
  answered: CrawlRequest,
  timeout = Infinity,
  wasPage = false,
): Promise<ProbeResult> {
  const proven = answered.method === 'GET';
  const origin = originOf(answered.url);
  const get = (url: string): Promise<CrawlResponse> =>
    send(probeFor(url, answered, Math.min(timeout, context.optionsFor(answered).timeout)));
  try {
    let response = await get(proven ? answered.url : `${origin}/robots.txt`);
    for (let hops = 0; wasPage && hops < MAX_PROBE_REDIRECTS; hops++) {
      if (pointsToMaintenance(response))
        return { status: response.status, failure: 'it redirects to a maintenance page' };
      const target = temporaryTarget(response)?.href;
      if (target === undefined || !target.startsWith(`${origin}/`)) break;
      response = await get(target);
      // A challenge page may have the status 503, but waiting does not remove it.
      if (looksLikeWall(answered.url, response)) return { status: response.status };
    }
    const { status } = response;
    const down = proven ? status >= 500 || status === 408 : status >= 502 && status <= 504;
    return { status, failure: down ? `status ${status}` : undefined };
  } catch (error) {
    // Any other error, such as a bad certificate, will not pass by waiting.
    const down = error instanceof NetworkError && (proven || !error.sent || error.code === 'TIMEOUT');
    return { failure: down ? error.code : undefined };
  }
}
