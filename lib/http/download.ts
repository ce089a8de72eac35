import { after } from '../base/timer.js';
import { withoutFragment } from '../base/url.js';
import type { Slot } from '../contracts/host-limits.js';
import type { ResponseHead } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';
import { CrawlResponse } from '../model/response.js';
import { BodyReceiver, type BodySource } from './body/receiver.js';
import type { Connection } from './connections/connection.js';
import type { Controller, Handler } from './connections/exchange.js';
import type { Pool } from './connections/pool.js';
import type { DownloadContext } from './context.js';
import { NetworkError, RefusedStream, timedOut, toNetworkError } from './failures.js';
import { headersReceived } from './headers.js';
import { type HopOptions, isFollowed } from './hop.js';
import type { Pacing } from './pacing/pacing.js';

/** The state that all downloads of a run share. */
export interface Network {
  readonly context: DownloadContext;
  readonly pool: Pool;
  readonly pacing: Pacing;
  /**
   * The downloads in progress. This is an array because a `Set` that changes this often keeps its removed entries alive
   * until the next garbage collection.
   */
  readonly active: Download[];
}

/** One HTTP exchange (a redirect chain has several), with the host slot and the connection that it holds. */
export interface Hop {
  readonly request: CrawlRequest;
  readonly options: HopOptions;
  readonly host: string;
  readonly slot: Slot;
  readonly connection: Connection;
  resolve(response: CrawlResponse): void;
  /** `stale` is true if a reused connection closed before any byte of the response, or the stream was refused. */
  reject(error: unknown, stale: boolean): void;
}

/**
 * The handler for one hop. It turns the HTTP client's callbacks into a response or an error.
 *
 * A download ends in two steps, and each happens exactly once. `#releaseConnection` frees the connection and the host
 * slot as soon as the last byte arrives. `#settle` marks the result as final, which can be later, because
 * decompression, hooks and sinks are asynchronous. The client may still call the handler after either step.
 */
export class Download implements Handler, BodySource {
  readonly #network: Network;
  readonly #hop: Hop;
  #deadline: NodeJS.Timeout | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #controller: Controller | undefined;
  #head: ResponseHead | undefined;
  #receiver: BodyReceiver | undefined;
  #sentAt: number | undefined;
  #reused: boolean;
  /** The index of this download in `network.active`, for removal in constant time. */
  #activeIndex: number;
  #waitsForBudget = false;
  /** Whether the body ended during that wait. */
  #endedEarly = false;
  #holdsConnection = true;
  #settled = false;

  constructor(network: Network, hop: Hop) {
    const { timeout, cancel } = hop.options;
    this.#network = network;
    this.#hop = hop;
    this.#reused = hop.connection.requestCount > 0;
    this.#activeIndex = network.active.push(this) - 1;
    cancel?.addEventListener('abort', this);
    this.#startDeadline(timeout);
  }

  onRequestStart(controller: Controller): void {
    const { connection, request, slot } = this.#hop;
    this.#controller = controller;
    if (this.#settled) return void controller.abort(new Error('The download was aborted.'));
    this.#reused = connection.requestCount++ > 0;
    connection.normalizer?.expect(request.method);
    this.#sentAt = performance.now();
    this.#startIdleTimer();
    slot.sent();
  }

  onResponseStart(
    _controller: Controller,
    status: number,
    rawHeaders: Parameters<typeof headersReceived>[0],
  ): void {
    if (status < 200 || this.#settled) return;
    const { context, pacing } = this.#network;
    const { request, options, host } = this.#hop;
    const headers = headersReceived(rawHeaders);
    const length = headers['content-length'];
    const expectedLength = length === undefined ? undefined : Number(length);
    const head = { url: withoutFragment(request.url), status, headers, expectedLength, received: 0, request };
    this.#head = head;
    this.#idleTimer?.refresh();
    context.stats.countResponse(status);
    pacing.onResponse(host, head, performance.now() - (this.#sentAt as number));
    try {
      // The body of a followed redirect is not needed. Wait one turn of the event loop: if the body ends by then, the
      // connection can be reused.
      if (isFollowed(status, headers, options)) setImmediate(() => this.#deliverEmpty());
      else {
        this.#receiver = new BodyReceiver({ context, head, options }, this);
        if (expectedLength && status < 300) this.#waitForBudget(expectedLength);
      }
    } catch (error) {
      this.fail(error);
    }
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    if (this.#settled) return;
    this.#network.context.stats.bytes += chunk.length;
    this.#idleTimer?.refresh();
    try {
      const mustWait = this.#receiver?.write(chunk) === false || this.#waitsForBudget;
      // A response that has fully arrived is already in memory, and a pause would lose it if the connection closed.
      if (mustWait && !this.#hop.connection.normalizer?.isComplete) controller.pause();
    } catch (error) {
      this.fail(error);
    }
  }

  onResponseEnd(): void {
    if (this.#waitsForBudget) {
      this.#endedEarly = true;
      clearTimeout(this.#idleTimer);
      return;
    }
    this.#releaseConnection(true);
    this.#bodyEnded();
  }

  onResponseError(_controller: Controller | undefined, error: Error): void {
    if (!this.#holdsConnection) return;
    // The error loses nothing if the body is not needed (a redirect), or if all of it has arrived.
    if (this.#head && (!this.#receiver || this.#receiver.matchesDecodedLength)) {
      this.#releaseConnection(false);
      this.#bodyEnded();
      return;
    }
    const failure = toNetworkError(error, this.#head !== undefined);
    const receivedBytes = this.#sentAt !== undefined && this.#hop.connection.normalizer?.receivedBytes;
    const stale = failure.code === 'CONNECTION_LOST' && this.#reused && !receivedBytes;
    this.fail(failure, stale || failure instanceof RefusedStream);
  }

  /** The listener for the request's `cancel` signal. */
  handleEvent(): void {
    this.fail(this.#hop.options.cancel?.reason);
  }

  resume(): void {
    if (!this.#controller?.paused) return;
    // Resume in a microtask, because undici's parser must not be re-entered from one of its own callbacks.
    queueMicrotask(() => {
      if (!this.#holdsConnection) return;
      this.#idleTimer?.refresh();
      this.#controller?.resume();
    });
  }

  deliver(body: Buffer, partial: boolean): void {
    if (!this.#settle()) return;
    const { status, headers, request } = this.#head as ResponseHead;
    const response = new CrawlResponse(request, { status, headers, body, partial });
    response.run = this.#network.context.run;
    this.#hop.resolve(response);
  }

  fail(error: unknown, stale = false): void {
    if (this.#settled) return;
    if (error instanceof NetworkError) {
      error.sent = this.#sentAt !== undefined && !(error instanceof RefusedStream);
      // Report the error before `#settle` frees the slot, so that the next request already gets the new delay. A stale
      // keep-alive connection is no sign of load on the host.
      if (!stale) this.#network.pacing.onNetworkError(this.#hop.host);
    }
    this.#settle();
    this.#receiver?.destroy(error);
    this.#hop.reject(error, stale);
  }

  #deliverEmpty(): void {
    this.deliver(Buffer.alloc(0), false);
  }

  #bodyEnded(): void {
    if (this.#settled) return;
    try {
      if (this.#receiver) this.#receiver.end();
      else this.#deliverEmpty();
    } catch (error) {
      this.fail(error);
    }
  }

  /** Pauses the body until it fits in the run's byte budget. The wait does not count against `timeout`. */
  #waitForBudget(bytes: number): void {
    const { request, options } = this.#hop;
    if (request.method !== 'GET' || options.sink || options.onHeaders || options.onChunk) return;
    const budgetAvailable = this.#network.context.waitForBudget(request, bytes);
    if (!budgetAvailable) return;
    const remaining = options.timeout - (performance.now() - (this.#sentAt as number));
    this.#waitsForBudget = true;
    clearTimeout(this.#deadline);
    budgetAvailable.then(() => {
      if (this.#settled) return;
      this.#waitsForBudget = false;
      this.#startDeadline(remaining);
      if (this.#endedEarly) this.onResponseEnd();
      else this.resume();
    });
  }

  #startDeadline(ms: number): void {
    const { timeout } = this.#hop.options;
    if (timeout === Infinity) return;
    this.#deadline = after(Math.max(ms, 1), () =>
      this.fail(timedOut('The download took over', timeout, 'timeout')),
    );
  }

  #startIdleTimer(): void {
    const { idleTimeout } = this.#hop.options;
    if (idleTimeout === Infinity) return;
    clearTimeout(this.#idleTimer);
    this.#idleTimer = after(idleTimeout, () => {
      // A download that we paused is not idle. `resume` restarts the timer.
      if (!this.#controller?.paused)
        this.fail(timedOut('No data was received for', idleTimeout, 'idleTimeout'));
    });
  }

  /** Marks the result as final and frees what the download holds. Returns false if it was already final. */
  #settle(): boolean {
    if (this.#settled) return false;
    this.#settled = true;
    clearTimeout(this.#deadline);
    // Remove this download by moving the last one into its position.
    const last = this.#network.active.pop() as Download;
    last.#activeIndex = this.#activeIndex;
    if (last !== this) this.#network.active[this.#activeIndex] = last;
    this.#hop.options.cancel?.removeEventListener('abort', this);
    this.#releaseConnection(false);
    return true;
  }

  #releaseConnection(readToEnd: boolean): void {
    if (!this.#holdsConnection) return;
    const { connection, slot } = this.#hop;
    this.#holdsConnection = false;
    clearTimeout(this.#idleTimer);
    if (!readToEnd && connection.multiplexed) this.#controller?.abort(new Error('The download was stopped.'));
    // The unread body of a redirect spoils only its own HTTP/2 stream.
    const isRedirectStream = connection.multiplexed && this.#head !== undefined && !this.#receiver;
    // Return the connection before the slot, so that the request that gets the slot can reuse the connection.
    this.#network.pool.release(connection, readToEnd || isRedirectStream);
    slot.release();
  }
}
