import { hostOf } from '../base/url.js';
import type { Slot } from '../contracts/host-limits.js';
import type { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { isForwarded, type Route } from './connections/dialer.js';
import { Pool } from './connections/pool.js';
import { Proxies } from './connections/proxies.js';
import { refusesLogin, unauthorized } from './connections/tunnels.js';
import type { DownloadContext } from './context.js';
import { Download, type Hop, type Network } from './download.js';
import { headersToSend } from './headers.js';
import { basic, isNamed, isRepeatable, originOf, targetOf } from './hop.js';
import { Pacing } from './pacing/pacing.js';

/** The end of the chain: one hop, within the host limits. */
export class Transport implements Network {
  readonly context: DownloadContext;
  readonly pool: Pool;
  readonly pacing: Pacing;
  readonly active: Download[] = [];
  readonly #proxies: Proxies;

  constructor(context: DownloadContext) {
    this.context = context;
    this.pool = new Pool(context.options);
    this.pacing = new Pacing(context, this.pool.dialer.resolver);
    this.#proxies = new Proxies(context.options.proxy, process.env);
    context.signal.addEventListener('abort', () => this.close());
  }

  /** A request that must not be sent twice takes a fresh connection: a reused one may close under it. */
  send(request: CrawlRequest, fresh = !isRepeatable(request), resent = false): Promise<CrawlResponse> {
    return new Promise((resolve, failed) => {
      const options = this.context.optionsFor(request);
      const host = hostOf(request.url);
      const origin = originOf(request.url);
      const proxy = this.#proxies.choose(origin, options.proxy);
      const guarded = !options.allowPrivateAddresses && !isNamed(this.context, host, request);
      const route = { origin, proxy, guarded };
      const reject: Hop['reject'] = (error, stale) =>
        stale && !resent && isRepeatable(request) ? resolve(this.send(request, true, true)) : failed(error);
      const answered: Hop['resolve'] =
        proxy && isForwarded(route)
          ? (response) =>
              refusesLogin(response.status, response.headers)
                ? failed(unauthorized(proxy))
                : resolve(response)
          : resolve;
      const start = (slot: Slot): void => {
        try {
          this.context.signal.throwIfAborted();
          options.cancel?.throwIfAborted();
          const connection = this.pool.take(route, fresh);
          this.#dispatch({ request, options, host, slot, connection, resolve: answered, reject }, route);
        } catch (error) {
          slot.release();
          failed(error);
        }
      };
      const slot = this.pacing.acquire(host, request, proxy !== undefined);
      if (slot instanceof Promise) slot.then(start, failed);
      else start(slot);
    });
  }

  close(): void {
    for (const download of [...this.active]) download.fail(this.context.signal.reason);
    this.pool.close();
  }

  #dispatch(hop: Hop, route: Route): void {
    const { url, method, body } = hop.request;
    const headers = headersToSend(hop.request, hop.options);
    let path = targetOf(url);
    if (isForwarded(route)) {
      path = route.origin + path;
      if (route.proxy?.credentials) headers['proxy-authorization'] = basic(...route.proxy.credentials);
    } else if ('proxy-authorization' in headers) delete headers['proxy-authorization'];
    this.context.stats.requests++;
    // undici is never left to repeat a request, and would hold back one that is not idempotent on HTTP/2.
    hop.connection.dispatch({ path, method, headers, body, idempotent: true }, new Download(this, hop));
  }
}
