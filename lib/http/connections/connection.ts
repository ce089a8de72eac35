import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { Client } from 'undici';
import { after } from '../../base/timer.js';
import type { ConnectionOptions } from '../../model/connection-options.js';
import { timedOut } from '../failures.js';
import { MAX_HEAD_BYTES, ResponseNormalizer } from '../wire/response-normalizer.js';
import type { Dialer, Route } from './dialer.js';
import type { Handler, OutgoingRequest } from './exchange.js';
import type { Http2Session } from './http2-session.js';
import { respellNextHead, respeltNames } from './own-header-names.js';

type Connected = (...result: [null, Socket] | [Error, null]) => void;

let UndiciClient: typeof Client;
let Session: typeof Http2Session;

/**
 * Loads the clients, which must be done before the first `Connection` is made. undici's public entry would also
 * load fetch, WebSocket and the mocks, which takes about 100 ms longer.
 */
export async function loadClient(http2: boolean): Promise<void> {
  if (http2) Session ??= (await import('./http2-session.js')).Http2Session;
  UndiciClient ??= (await import('undici/lib/dispatcher/client.js')).default;
}

/** How long an idle connection stays open, even if the server allows longer. */
export const KEEP_ALIVE = 4000;

/** A shared instance, because creating a stack trace for each closed connection is measurable in a broad crawl. */
const CLOSED: Error = new Error('the connection was closed');

/** What a connection needs from its pool. */
export interface ConnectionOwner {
  readonly dialer: Dialer;
  readonly options: ConnectionOptions;
  onClosed(connection: Connection): void;
}

/** Wraps `socket.push`, so that all incoming bytes pass through the normalizer before undici reads them. */
function normalizeReads(socket: Socket, normalizer: ResponseNormalizer, onComplete: () => void): void {
  const push = socket.push.bind(socket);
  socket.push = (bytes: Buffer | null): boolean => {
    const normalized = bytes ? normalizer.write(bytes) : normalizer.end();
    const wantsMore = normalized ? push(normalized) : true;
    if (normalizer.error) {
      // Destroy the socket only after the parser has read the valid bytes. A redirect needs only its headers.
      setImmediate(() => socket.destroy(normalizer.error));
      return false;
    }
    if (normalizer.isComplete) onComplete();
    return bytes ? wantsMore : push(null);
  };
}

/** One socket, with an undici client for HTTP/1 or a session for HTTP/2. */
export class Connection {
  readonly key: string;
  /** How many downloads are using the connection: at most one, or several with HTTP/2. */
  activeDownloads = 0;
  closed = false;
  /** How many requests have been sent on the current socket. */
  requestCount = 0;
  normalizer: ResponseNormalizer | undefined;
  /** Closes an idle HTTP/2 connection. */
  idleTimer: NodeJS.Timeout | undefined;
  readonly #route: Route;
  readonly #owner: ConnectionOwner;
  #client: Client | undefined;
  #session: Http2Session | undefined;
  /** The handler of the current HTTP/1 request, until its response has arrived. */
  #handler: Handler | undefined;
  /** The names that the current HTTP/1 request spells in its own way, and that undici writes itself. */
  #respelt: readonly string[] = [];
  #socket: Socket | undefined;
  #dialTimer: NodeJS.Timeout | undefined;

  constructor(key: string, route: Route, owner: ConnectionOwner) {
    this.key = key;
    this.#route = route;
    this.#owner = owner;
  }

  get multiplexed(): boolean {
    return this.#session !== undefined;
  }

  get full(): boolean {
    return this.activeDownloads >= (this.#session?.capacity ?? 1);
  }

  dispatch(request: OutgoingRequest, handler: Handler): void {
    if (this.#session) return void this.#session.dispatch(request, handler);
    this.#handler = handler;
    if (!this.#client && this.#owner.options.http2) return void this.#negotiate(request, handler);
    this.#respelt = respeltNames(request.headers);
    if (this.#respelt.length > 0 && this.#socket) respellNextHead(this.#socket, this.#respelt);
    this.#client ??= this.#createClient(undefined);
    this.#client.dispatch(request, handler);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    clearTimeout(this.#dialTimer);
    clearTimeout(this.idleTimer);
    this.#owner.onClosed(this);
    this.#client?.destroy(CLOSED, () => {});
    this.#session?.close();
    this.#socket?.destroy();
  }

  /** Connects before it makes a client, because the TLS handshake chooses the protocol. */
  #negotiate(request: OutgoingRequest, handler: Handler): void {
    this.#connect(true, (...[error, socket]) => {
      if (error) return void handler.onResponseError(undefined, error);
      this.#handler = undefined;
      if (this.normalizer) this.#client = this.#createClient(socket);
      else this.#session = new Session(this.#route.origin, socket);
      this.dispatch(request, handler);
    });
  }

  /** The client starts on `first` if that is given. It connects again when the server closes a socket. */
  #createClient(first: Socket | undefined): Client {
    let unused = first;
    return new UndiciClient(this.#route.origin, {
      connect: (_options, connected) => {
        const socket = unused;
        unused = undefined;
        if (socket) queueMicrotask(() => connected(null, socket));
        else this.#connect(false, connected);
      },
      // `Download` has its own deadline. undici's timeouts never end a response that arrives very slowly.
      headersTimeout: 0,
      bodyTimeout: 0,
      keepAliveTimeout: KEEP_ALIVE,
      keepAliveMaxTimeout: KEEP_ALIVE,
      keepAliveTimeoutThreshold: 500,
      maxHeaderSize: 2 * MAX_HEAD_BYTES,
    });
  }

  #connect(offerHttp2: boolean, connected: Connected): void {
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
    dialer.dial(this.#route, track, offerHttp2).then(ready, failed);
  }

  #attach(socket: Socket): void {
    this.#socket = socket;
    this.normalizer = (socket as TLSSocket).alpnProtocol === 'h2' ? undefined : new ResponseNormalizer();
    const { normalizer } = this;
    if (normalizer) {
      if (this.#respelt.length > 0) respellNextHead(socket, this.#respelt);
      normalizeReads(socket, normalizer, () => {
        if (normalizer.hasStrayBytes && this.activeDownloads === 0) socket.destroy();
        // Read the rest now. If undici is paused when the server closes the connection, it fails the response.
        this.#handler?.resume();
        this.#handler = undefined;
      });
    }
    socket.once('close', () => {
      if (this.activeDownloads === 0) this.close();
    });
  }
}
