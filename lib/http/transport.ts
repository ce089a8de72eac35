import { hostOf } from '../base/url.js';
import type { Slot } from '../contracts/host-limits.js';
import type { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { isForwarded, type Route } from './connections/dialer.js';
import { Pool } from './connections/pool.js';
import { Proxies } from './connections/proxies.js';
import { isProxyAuthFailure, unauthorized } from './connections/tunnels.js';
import type { DownloadContext } from './context.js';
import { Download, type Hop, type Network } from './download.js';
import { RefusedStream } from './failures.js';
import { asWritten, headersToSend } from './headers.js';
import { basicAuth, type HopOptions, isNamed, isRepeatable, originOf, targetOf } from './hop.js';
import { Pacing } from './pacing/pacing.js';
import { RecordedDownload } from './warc/capture.js';
import type { LazyRecording } from './warc/recording.js';

/** A server that closes its HTTP/2 connections after a few requests can refuse one request several times. */
const MAX_RESENDS_AFTER_REFUSAL = 8;

/** The last step of the policy chain. It sends one hop within the host limits. */
export class Transport implements Network {
  readonly context: DownloadContext;
  readonly pool: Pool;
  readonly pacing: Pacing;
  readonly active: Download[] = [];
  readonly #proxies: Proxies;
  readonly #recording: LazyRecording;

  constructor(context: DownloadContext, recording: LazyRecording) {
    this.#recording = recording;
    this.context = context;
    this.pool = new Pool(context.options);
    this.pacing = new Pacing(context, this.pool.dialer.resolver);
    this.#proxies = new Proxies(context.options.proxy, process.env, context.log);
    context.signal.addEventListener('abort', () => this.close());
  }

  send(request: CrawlRequest): Promise<CrawlResponse> {
    const options = this.context.optionsFor(request);
    const { proxy, retries, hostPatience } = options;
    if (typeof proxy !== 'object') return this.#sendThrough(proxy, request, options);
    return this.#proxies.rotation.send(request, proxy, retries > 0 && hostPatience > 0, (chosen) =>
      this.#sendThrough(chosen, request, options),
    );
  }

  /**
   * Waits for a host slot, then sends the request. The connection is acquired after the slot, so a waiting request
   * holds no socket.
   *
   * A server can close a keep-alive connection just as it is reused. A repeatable request is then resent once on a
   * `fresh` connection, and that does not count as a retry. Any other request gets a fresh connection from the start.
   * A request that an HTTP/2 server refused is resent in the same way, whatever its method.
   */
  #sendThrough(
    proxyOption: string | false | undefined,
    request: CrawlRequest,
    options: HopOptions,
    fresh = !isRepeatable(request),
    resends = 0,
  ): Promise<CrawlResponse> {
    return new Promise((resolve, fail) => {
      const host = hostOf(request.url);
      const origin = originOf(request.url);
      const proxy = this.#proxies.choose(origin, proxyOption);
      const publicOnly = !options.allowPrivateAddresses && !isNamed(this.context, host, request);
      const route = { origin, proxy, publicOnly };
      const reject: Hop['reject'] = (error, stale) => {
        const allowed =
          error instanceof RefusedStream ? MAX_RESENDS_AFTER_REFUSAL : Number(isRepeatable(request));
        if (stale && resends < allowed)
          resolve(this.#sendThrough(proxyOption, request, options, true, resends + 1));
        else fail(error);
      };
      const onResponse: Hop['resolve'] =
        proxy && isForwarded(route)
          ? (response) =>
              isProxyAuthFailure(response.status, response.headers)
                ? fail(unauthorized(proxy))
                : resolve(response)
          : resolve;
      const start = (slot: Slot): void => {
        try {
          this.context.signal.throwIfAborted();
          options.cancel?.throwIfAborted();
          const connection = this.pool.acquire(route, fresh);
          this.#dispatch({ request, options, host, slot, connection, resolve: onResponse, reject }, route);
        } catch (error) {
          slot.release();
          fail(error);
        }
      };
      const slot = this.pacing.acquire(host, request, proxy !== undefined);
      if (slot instanceof Promise) {
        options.onHostWait?.(slot);
        slot.then(start, fail);
      } else start(slot);
    });
  }

  close(): void {
    // Iterate over a copy, because `fail` removes the download from the array.
    for (const download of [...this.active]) download.fail(this.context.signal.reason);
    this.pool.close();
  }

  #dispatch(hop: Hop, route: Route): void {
    const { url, method, body } = hop.request;
    const headers = headersToSend(hop.request, hop.options);
    let path = targetOf(url);
    if (isForwarded(route)) {
      path = route.origin + path;
      if (route.proxy?.credentials) headers['proxy-authorization'] = basicAuth(...route.proxy.credentials);
    } else if ('proxy-authorization' in headers) delete headers['proxy-authorization'];
    this.context.stats.requests++;
    const outgoing = { path, method, headers: asWritten(headers, hop.request, hop.options), body };
    const recorder = this.#recording.current;
    const handler = recorder
      ? new RecordedDownload(this, hop, recorder, outgoing.headers)
      : new Download(this, hop);
    hop.connection.dispatch(outgoing, handler);
  }
}
