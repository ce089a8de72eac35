import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { Client, Dispatcher } from 'undici';
import { after } from '../../base/timer.js';
import type { ConnectionOptions } from '../../model/download-options.js';
import { timedOut } from '../failures.js';
import { MAX_HEAD_BYTES, ResponseNormalizer } from '../wire/response-normalizer.js';
import type { Dialer, Route } from './dialer.js';

type Connected = (...result: [null, Socket] | [Error, null]) => void;

let UndiciClient: typeof Client;

/**
 * Loads undici's client, which must be done before the first `Connection` is made. undici's public entry would also
 * load fetch, WebSocket and the mocks, which takes about 100 ms longer.
 */
export async function loadClient(): Promise<void> {
  UndiciClient ??= (await import('undici/lib/dispatcher/client.js')).default;
}

/** How long an idle connection stays open, even if the server allows longer. */
export const KEEP_ALIVE = 4000;
const MAX_STREAMS = 100;
/**
 * Many servers close an HTTP/2 connection at its 1,000th request, and undici then drops the open streams. Stop earlier.
 */
const MAX_H2_REQUESTS = 900;

/** A shared instance, because creating a stack trace for each closed connection is measurable in a broad crawl. */
const CLOSED: Error = new Error('the connection was closed');

/** What a connection needs from its pool. */
export interface ConnectionOwner {
  readonly dialer: Dialer;
  readonly options: ConnectionOptions;
  onClosed(connection: Connection): void;
}

/** Wraps `socket.push`, so that all incoming bytes pass through the normalizer before undici reads them. */
function normalizeReads(socket: Socket, normalizer: ResponseNormalizer, isIdle: () => boolean): void {
  const push = socket.push.bind(socket);
  socket.push = (bytes: Buffer | null): boolean => {
    const normalized = bytes ? normalizer.write(bytes) : normalizer.end();
    const wantsMore = normalized ? push(normalized) : true;
    if (normalizer.error) {
      // Destroy the socket only after the parser has read the valid bytes. A redirect needs only its headers.
      setImmediate(() => socket.destroy(normalizer.error));
      return false;
    }
    if (normalizer.hasStrayBytes && isIdle()) socket.destroy();
    return bytes ? wantsMore : push(null);
  };
}

/** One undici client with its one socket. */
export class Connection {
  readonly key: string;
  /** How many downloads are using the connection: at most one, or several with HTTP/2. */
  activeDownloads = 0;
  multiplexed = false;
  closed = false;
  /** How many requests have been sent on the current socket. */
  requestCount = 0;
  normalizer: ResponseNormalizer | undefined;
  /** Closes an idle HTTP/2 connection, which undici would keep open indefinitely. */
  idleTimer: NodeJS.Timeout | undefined;
  readonly #client: Client;
  readonly #route: Route;
  readonly #owner: ConnectionOwner;
  #socket: Socket | undefined;
  #dialTimer: NodeJS.Timeout | undefined;

  constructor(key: string, route: Route, owner: ConnectionOwner) {
    this.key = key;
    this.#route = route;
    this.#owner = owner;
    this.#client = new UndiciClient(route.origin, {
      connect: (_options, connected) => this.#connect(connected),
      // `Download` has its own deadline. undici's timeouts never end a response that arrives very slowly.
      headersTimeout: 0,
      bodyTimeout: 0,
      keepAliveTimeout: KEEP_ALIVE,
      keepAliveMaxTimeout: KEEP_ALIVE,
      keepAliveTimeoutThreshold: 500,
      maxHeaderSize: 2 * MAX_HEAD_BYTES,
      allowH2: owner.options.http2,
    });
  }

  get full(): boolean {
    if (!this.multiplexed) return this.activeDownloads > 0;
    if (!this.#socket?.writable || !this.#socket.readable) return true;
    return this.activeDownloads >= MAX_STREAMS || this.requestCount + this.activeDownloads >= MAX_H2_REQUESTS;
  }

  dispatch(options: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler): void {
    this.#client.dispatch(options, handler);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    clearTimeout(this.#dialTimer);
    clearTimeout(this.idleTimer);
    this.#owner.onClosed(this);
    this.#client.destroy(CLOSED, () => {});
    this.#socket?.destroy();
  }

  #connect(connected: Connected): void {
    const { dialer, options } = this.#owner;
    // The dial and its timeout race. `connected` must be called only once, and a late socket must be destroyed.
    let settled = false;
    const failed = (error: Error): void => {
      if (settled) return;
      settled = true;
      clearTimeout(this.#dialTimer);
      this.#socket?.destroy();
      connected(error, null);
    };
    const track = (open: () => Socket): Socket => {
      if (settled || this.closed) throw new Error('The connection attempt was cancelled.');
      this.#socket = open();
      return this.#socket;
    };
    const ready = (socket: Socket): void => {
      if (settled || this.closed) return void socket.destroy();
      settled = true;
      clearTimeout(this.#dialTimer);
      this.#attach(socket);
      connected(null, socket);
    };
    const { connectTimeout } = options;
    this.requestCount = 0;
    this.#dialTimer = after(connectTimeout, () =>
      failed(timedOut('No connection after', connectTimeout, 'connectTimeout')),
    );
    dialer.dial(this.#route, track).then(ready, failed);
  }

  #attach(socket: Socket): void {
    this.#socket = socket;
    this.multiplexed = (socket as TLSSocket).alpnProtocol === 'h2';
    this.normalizer = this.multiplexed ? undefined : new ResponseNormalizer();
    if (this.normalizer) normalizeReads(socket, this.normalizer, () => this.activeDownloads === 0);
    if (this.#owner.options.http2) this.#client.pipelining = this.multiplexed ? MAX_STREAMS : 1;
    // Close on disconnect. Otherwise undici would resend the open streams, bypassing the host limits and appending to
    // partly read bodies.
    if (this.multiplexed) this.#client.once('disconnect', () => this.close());
    socket.once('close', () => {
      if (this.activeDownloads === 0) this.close();
    });
  }
}
