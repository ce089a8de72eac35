import type { Dispatcher } from 'undici';
import { after } from '../base/timer.js';
import { withoutFragment } from '../base/url.js';
import type { Slot } from '../contracts/host-limits.js';
import type { ResponseHead } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';
import { CrawlResponse } from '../model/response.js';
import { Receiver, type Sender } from './body/receiver.js';
import type { Connection } from './connections/connection.js';
import type { Pool } from './connections/pool.js';
import type { DownloadContext } from './context.js';
import { NetworkError, timedOut, wireFailure } from './failures.js';
import { headersReceived } from './headers.js';
import { type HopOptions, isFollowed } from './hop.js';
import type { Pacing } from './pacing/pacing.js';

type Controller = Dispatcher.DispatchController;

/** What the downloads of a run share. */
export interface Network {
  readonly context: DownloadContext;
  readonly pool: Pool;
  readonly pacing: Pacing;
  /** An array, since a `Set` that changes this often keeps what it has lost alive for the next collection. */
  readonly active: Download[];
}

/** One hop, with the slot and the connection that it holds. */
export interface Hop {
  readonly request: CrawlRequest;
  readonly options: HopOptions;
  readonly host: string;
  readonly slot: Slot;
  readonly connection: Connection;
  resolve(response: CrawlResponse): void;
  /** `stale` says that a reused connection closed without a byte of an answer. */
  reject(error: unknown, stale: boolean): void;
}

/** One request on the wire, from undici's calls to a response. */
export class Download implements Dispatcher.DispatchHandler, Sender {
  readonly #network: Network;
  readonly #hop: Hop;
  #deadline: NodeJS.Timeout | undefined;
  #idle: NodeJS.Timeout | undefined;
  #controller: Controller | undefined;
  #head: ResponseHead | undefined;
  #receiver: Receiver | undefined;
  #sentAt: number | undefined;
  #reused: boolean;
  /** Its index among the active downloads. */
  #place: number;
  #awaitsRoom = false;
  #onWire = true;
  #settled = false;

  constructor(network: Network, hop: Hop) {
    const { timeout, cancel } = hop.options;
    this.#network = network;
    this.#hop = hop;
    this.#reused = hop.connection.served > 0;
    this.#place = network.active.push(this) - 1;
    cancel?.addEventListener('abort', this);
    this.#watchDeadline(timeout);
  }

  onRequestStart(controller: Controller): void {
    const { connection, request, slot } = this.#hop;
    this.#controller = controller;
    if (this.#settled) return void controller.abort(new Error('The download was given up.'));
    this.#reused = connection.served++ > 0;
    connection.mender?.expect(request.method);
    this.#sentAt = performance.now();
    this.#watchIdle();
    slot.sent();
  }

  onResponseStart(
    _controller: Controller,
    status: number,
    given: Parameters<typeof headersReceived>[0],
  ): void {
    if (status < 200 || this.#settled) return;
    const { context, pacing } = this.#network;
    const { request, options, host } = this.#hop;
    const headers = headersReceived(given);
    const length = headers['content-length'];
    const expectedLength = length === undefined ? undefined : Number(length);
    const head = { url: withoutFragment(request.url), status, headers, expectedLength, received: 0, request };
    this.#head = head;
    this.#idle?.refresh();
    context.stats.countResponse(status);
    pacing.answered(host, head, performance.now() - (this.#sentAt as number));
    try {
      // Nobody reads a redirect's body. It gets a moment to end, which saves the connection.
      if (isFollowed(status, headers, options)) setImmediate(() => this.#deliverEmpty());
      else {
        this.#receiver = new Receiver({ context, head, options }, this);
        if (expectedLength && status < 300) this.#awaitRoom(expectedLength);
      }
    } catch (error) {
      this.fail(error);
    }
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    if (this.#settled) return;
    this.#network.context.stats.bytes += chunk.length;
    this.#idle?.refresh();
    try {
      if (this.#receiver?.write(chunk) === false || this.#awaitsRoom) controller.pause();
    } catch (error) {
      this.fail(error);
    }
  }

  onResponseEnd(controller: Controller): void {
    // undici takes a cancelled HTTP/2 stream for a finished one.
    if (this.#hop.connection.multiplexed && this.#receiver?.short) {
      this.onResponseError(controller, new Error('the server cancelled the stream'));
      return;
    }
    this.#leaveWire(true);
    this.#bodyEnded();
  }

  onResponseError(_controller: Controller, error: Error): void {
    if (!this.#onWire) return;
    if (this.#head && (!this.#receiver || this.#receiver.whole)) {
      this.#leaveWire(false);
      this.#bodyEnded();
      return;
    }
    const failure = wireFailure(error, this.#head !== undefined);
    const heard = this.#sentAt !== undefined && this.#hop.connection.mender?.heard;
    this.fail(failure, failure.code === 'CONNECTION_LOST' && this.#reused && !heard);
  }

  /** The request's `cancel` signal calls this. */
  handleEvent(): void {
    this.fail(this.#hop.options.cancel?.reason);
  }

  resume(): void {
    if (!this.#controller?.paused) return;
    // The parser must not be entered from inside one of its own calls.
    queueMicrotask(() => {
      if (!this.#onWire) return;
      this.#idle?.refresh();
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
      error.sent = this.#sentAt !== undefined;
      if (!stale) this.#network.pacing.failed(this.#hop.host);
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

  /** Leaves a body unread until it fits into the byte budget. That time does not count against `timeout`. */
  #awaitRoom(bytes: number): void {
    const { request, options } = this.#hop;
    if (request.method !== 'GET' || options.sink || options.onHeaders || options.onChunk) return;
    const room = this.#network.context.roomFor(request, bytes);
    if (!room) return;
    const left = options.timeout - (performance.now() - (this.#sentAt as number));
    this.#awaitsRoom = true;
    clearTimeout(this.#deadline);
    room.then(() => {
      if (this.#settled) return;
      this.#awaitsRoom = false;
      this.#watchDeadline(left);
      this.resume();
    });
  }

  #watchDeadline(ms: number): void {
    const { timeout } = this.#hop.options;
    if (timeout === Infinity) return;
    this.#deadline = after(Math.max(ms, 1), () =>
      this.fail(timedOut('The download took over', timeout, 'timeout')),
    );
  }

  #watchIdle(): void {
    const { idleTimeout } = this.#hop.options;
    if (idleTimeout === Infinity) return;
    clearTimeout(this.#idle);
    this.#idle = after(idleTimeout, () => {
      // `resume` starts the timer again.
      if (!this.#controller?.paused) this.fail(timedOut('No byte came for', idleTimeout, 'idleTimeout'));
    });
  }

  #settle(): boolean {
    if (this.#settled) return false;
    this.#settled = true;
    clearTimeout(this.#deadline);
    const last = this.#network.active.pop() as Download;
    last.#place = this.#place;
    if (last !== this) this.#network.active[this.#place] = last;
    this.#hop.options.cancel?.removeEventListener('abort', this);
    this.#leaveWire(false);
    return true;
  }

  #leaveWire(readToEnd: boolean): void {
    if (!this.#onWire) return;
    const { connection, slot } = this.#hop;
    this.#onWire = false;
    clearTimeout(this.#idle);
    if (!readToEnd && connection.multiplexed) this.#controller?.abort(new Error('The download was stopped.'));
    this.#network.pool.give(connection, readToEnd);
    slot.release();
  }
}
