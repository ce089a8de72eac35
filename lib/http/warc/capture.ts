import { codeOf } from '../../base/error.js';
import type { RecordedBody, Recorder, Truncation } from '../../contracts/recorder.js';
import type { Middleware } from '../../model/callback.js';
import type { Controller, Handler } from '../connections/exchange.js';
import type { DownloadContext } from '../context.js';
import { Download, type Hop, type Network } from '../download.js';
import { headersToSend } from '../headers.js';
import { isFollowed } from '../hop.js';
import type { LazyRecording } from './recording.js';

const TRUNCATIONS: ReadonlyMap<string | undefined, Truncation> = new Map([
  ['TOO_LARGE', 'length'],
  ['TIMEOUT', 'time'],
  ['TRUNCATED', 'disconnect'],
]);

/**
 * A download whose response is also recorded. The hop ends only when its records are written. So a slow disk slows the
 * crawl, and a job never commits a page that is not in the archive.
 */
export class RecordedDownload implements Handler {
  readonly #download: Download;
  readonly #recorder: Recorder;
  readonly #hop: Hop;
  readonly #requestHeaders: Record<string, string>;
  #body: RecordedBody | undefined;
  #ended = false;
  #settled = false;

  constructor(network: Network, hop: Hop, recorder: Recorder, requestHeaders: Record<string, string>) {
    this.#recorder = recorder;
    this.#hop = hop;
    this.#requestHeaders = requestHeaders;
    this.#download = new Download(network, {
      ...hop,
      resolve: (response) => {
        const stoppedEarly = response.partial || isFollowed(response.status, response.headers, hop.options);
        this.#finish(stoppedEarly ? 'unspecified' : undefined, () => hop.resolve(response));
      },
      reject: (error, stale) =>
        this.#finish(TRUNCATIONS.get(codeOf(error)) ?? 'unspecified', () => hop.reject(error, stale)),
    });
  }

  onRequestStart(controller: Controller): void {
    this.#download.onRequestStart(controller);
  }

  onResponseStart(...[controller, status, headers]: Parameters<Handler['onResponseStart']>): void {
    if (status >= 200 && !this.#settled) {
      const { request, connection } = this.#hop;
      this.#body = this.#recorder.begin({
        request,
        requestHeaders: this.#requestHeaders,
        status,
        // A copy, because the download joins repeated headers in place.
        headers: { ...headers },
        http2: connection.multiplexed,
      });
    }
    this.#download.onResponseStart(controller, status, headers);
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    try {
      if (!this.#settled) this.#body?.write(chunk);
    } catch (error) {
      this.#download.fail(error);
    }
    this.#download.onResponseData(controller, chunk);
  }

  onResponseEnd(): void {
    this.#ended = true;
    this.#download.onResponseEnd();
  }

  onResponseError(controller: Controller | undefined, error: Error): void {
    this.#download.onResponseError(controller, error);
  }

  resume(): void {
    this.#download.resume();
  }

  #finish(truncation: Truncation | undefined, settle: () => void): void {
    this.#settled = true;
    if (!this.#body) settle();
    else
      this.#body
        .end(this.#ended ? undefined : truncation)
        .then(settle, (error) => this.#hop.reject(error, false));
  }
}

/**
 * The policy behind the `warc` option. The transport records what comes from the network. This makes sure that the
 * archive is open, and records what the cache serves, so that the archive has every page.
 */
export function recordPolicy(context: DownloadContext, recording: LazyRecording): Middleware {
  return async (request, next) => {
    if (!recording.current) await recording.open();
    const response = await next(request);
    const recorder = recording.current;
    if (!response.cached || !recorder) return response;
    const { 'content-encoding': _coding, ...headers } = response.headers;
    const requestHeaders = headersToSend(request, context.optionsFor(request));
    const body = recorder.begin({ request, requestHeaders, status: response.status, headers });
    body.write(response.body);
    await body.end(response.partial ? 'unspecified' : undefined);
    return response;
  };
}
