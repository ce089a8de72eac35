import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { Client, Dispatcher } from 'undici';
import { lazily } from '../../base/load.js';
import { after } from '../../base/timer.js';
import type { ConnectionOptions } from '../../model/download-options.js';
import { timedOut } from '../failures.js';
import { LARGEST_HEAD, Mender } from '../wire/mender.js';
import type { Dialer, Route } from './dialer.js';

type Connected = (...result: [null, Socket] | [Error, null]) => void;

// The package's index would load fetch, WebSocket and the mocks as well.
const undiciClient = lazily<typeof Client>('undici/lib/dispatcher/client.js');

/** How long an unused connection stays open, whatever the server offers. */
export const KEEP_ALIVE = 4000;
const MOST_STREAMS = 100;
/** Servers commonly end an HTTP/2 connection at its 1,000th request, and undici then drops the open streams. */
const MOST_SERVED = 900;

/** Made once, since a stack trace for each closed connection shows in the profile of a broad crawl. */
const CLOSED: Error = new Error('the connection was closed');

/** What a connection needs from its pool. */
export interface Home {
  readonly dialer: Dialer;
  readonly options: ConnectionOptions;
  closed(connection: Connection): void;
}

/** Puts the mender between the socket's reads and its readers. */
function mendReads(socket: Socket, mender: Mender, isIdle: () => boolean): void {
  const push = socket.push.bind(socket);
  socket.push = (bytes: Buffer | null): boolean => {
    const mended = bytes ? mender.take(bytes) : mender.end();
    const wantsMore = mended ? push(mended) : true;
    if (mender.fault) {
      // The parser first reads what was sound: a redirect needs no more than its head.
      setImmediate(() => socket.destroy(mender.fault));
      return false;
    }
    if (mender.spoiled && isIdle()) socket.destroy();
    return bytes ? wantsMore : push(null);
  };
}

/** One undici client with its one socket. */
export class Connection {
  readonly key: string;
  /** The downloads that use it now: one, or with HTTP/2 several. */
  users = 0;
  multiplexed = false;
  closed = false;
  /** How many requests its present socket has carried. */
  served = 0;
  mender: Mender | undefined;
  /** Closes an unused HTTP/2 connection, which undici would keep for ever. */
  expiry: NodeJS.Timeout | undefined;
  readonly #client: Client;
  readonly #route: Route;
  readonly #home: Home;
  #socket: Socket | undefined;
  #dialTimer: NodeJS.Timeout | undefined;

  constructor(key: string, route: Route, home: Home) {
    this.key = key;
    this.#route = route;
    this.#home = home;
    this.#client = new (undiciClient())(route.origin, {
      connect: (_options, connected) => this.#connect(connected),
      // A download keeps one deadline of its own, which also ends a trickle.
      headersTimeout: 0,
      bodyTimeout: 0,
      keepAliveTimeout: KEEP_ALIVE,
      keepAliveMaxTimeout: KEEP_ALIVE,
      keepAliveTimeoutThreshold: 500,
      maxHeaderSize: 2 * LARGEST_HEAD,
      allowH2: home.options.http2,
    });
  }

  get full(): boolean {
    if (!this.multiplexed) return this.users > 0;
    if (!this.#socket?.writable || !this.#socket.readable) return true;
    return this.users >= MOST_STREAMS || this.served + this.users >= MOST_SERVED;
  }

  dispatch(options: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler): void {
    this.#client.dispatch(options, handler);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    clearTimeout(this.#dialTimer);
    clearTimeout(this.expiry);
    this.#home.closed(this);
    this.#client.destroy(CLOSED, () => {});
    this.#socket?.destroy();
  }

  #connect(connected: Connected): void {
    const { dialer, options } = this.#home;
    let over = false;
    const failed = (error: Error): void => {
      if (over) return;
      over = true;
      clearTimeout(this.#dialTimer);
      this.#socket?.destroy();
      connected(error, null);
    };
    const watch = (open: () => Socket): Socket => {
      if (over || this.closed) throw new Error('The connection is no longer wanted.');
      this.#socket = open();
      return this.#socket;
    };
    const ready = (socket: Socket): void => {
      if (over || this.closed) return void socket.destroy();
      over = true;
      clearTimeout(this.#dialTimer);
      this.#adopt(socket);
      connected(null, socket);
    };
    const { connectTimeout } = options;
    this.served = 0;
    this.#dialTimer = after(connectTimeout, () =>
      failed(timedOut('No connection after', connectTimeout, 'connectTimeout')),
    );
    dialer.dial(this.#route, watch).then(ready, failed);
  }

  #adopt(socket: Socket): void {
    this.#socket = socket;
    this.multiplexed = (socket as TLSSocket).alpnProtocol === 'h2';
    this.mender = this.multiplexed ? undefined : new Mender();
    if (this.mender) mendReads(socket, this.mender, () => this.users === 0);
    if (this.#home.options.http2) this.#client.pipelining = this.multiplexed ? MOST_STREAMS : 1;
    // Left alone, undici would send the open streams again, outside the host limits and into half-read bodies.
    if (this.multiplexed) this.#client.once('disconnect', () => this.close());
    socket.once('close', () => {
      if (this.users === 0) this.close();
    });
  }
}
