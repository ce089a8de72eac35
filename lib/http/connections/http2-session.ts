import { type ClientHttp2Session, type ClientHttp2Stream, connect, constants } from 'node:http2';
import type { Socket } from 'node:net';
import { messageOf, SilklineError } from '../../base/error.js';
import { isToken } from '../../model/header-names.js';
import { RefusedStream } from '../failures.js';
import { MAX_HEAD_BYTES } from '../wire/response-normalizer.js';
import type { Controller, Handler, OutgoingRequest } from './exchange.js';

const MAX_STREAMS = 100;
/** How much of one body a server may send ahead. A paused download holds at most this many bytes. */
const STREAM_WINDOW: number = 256 * 1024;
const CONNECTION_WINDOW: number = 8 * 1024 * 1024;
/** In megabytes. Request bodies count towards it, and Node's default of 10 would fail a large upload's neighbours. */
const MAX_SESSION_MEMORY = 4096;

/** The header fields of a request. Throws for what undici refuses over HTTP/1. */
function fieldsOf(
  { method, path, headers, body }: OutgoingRequest,
  authority: string,
): Record<string, string> {
  if (method === 'CONNECT') throw new Error('the method CONNECT opens a tunnel, and cannot fetch a page');
  const fields: Record<string, string> = {
    ':method': method,
    ':authority': authority,
    ':scheme': 'https',
    ':path': path,
  };
  for (const [written, value] of Object.entries(headers)) {
    const name = written.toLowerCase();
    if (!isToken(name) || /[^\t -~\x80-\xff]/.test(value)) throw new Error(`invalid ${name} header`);
    // HTTP/2 forbids connection headers, and white space around a value.
    if (name === 'connection' || name === 'http2-settings') continue;
    fields[name === 'host' ? ':authority' : name] = value.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '');
  }
  if (body?.length || /^(?:POST|PUT|PATCH|QUERY)$/.test(method))
    fields['content-length'] = String(body?.length ?? 0);
  return fields;
}

/** Groups the raw fields by name. Node's own object drops the repeats of some names, such as `content-encoding`. */
function headersOf(raw: readonly string[]): Record<string, string[]> {
  const headers = new Map<string, string[]>();
  for (let at = 0; at < raw.length; at += 2) {
    const name = raw[at] as string;
    if (!name.startsWith(':')) headers.set(name, [...(headers.get(name) ?? []), raw[at + 1] as string]);
  }
  return Object.fromEntries(headers);
}

/** One request and its response. It calls the handler as undici does. */
class Exchange implements Controller {
  paused = false;
  readonly #stream: ClientHttp2Stream;
  readonly #handler: Handler;
  #responded = false;
  /** Whether the server has marked the end of the response. */
  #complete = false;
  #finished = false;

  constructor(stream: ClientHttp2Stream, handler: Handler, wasRefused: () => boolean) {
    this.#stream = stream;
    this.#handler = handler;
    let failure: Error | undefined;
    stream.on('response', (fields, _flags, raw?: string[]) => {
      this.#responded = true;
      handler.onResponseStart(this, Number(fields[':status']), headersOf(raw ?? []));
      stream.on('data', (chunk: Buffer) => handler.onResponseData(this, chunk));
    });
    // Node ends the readable side of a reset stream like that of a complete one. Only a real end is pushed while the
    // stream is still open.
    const push = stream.push.bind(stream);
    stream.push = (chunk: Buffer | null): boolean => {
      if (chunk === null && !stream.closed && !stream.destroyed) {
        this.#complete = true;
        // Node emits `response` in a tick of its own, which must come first.
        process.nextTick(() => this.#finish(undefined));
      }
      // A reset stream would close only when it has been read. Node still uses it in this tick.
      if (chunk === null && !this.#complete) process.nextTick(() => stream.destroy());
      return push(chunk);
    };
    stream.on('error', (error) => {
      failure = error;
    });
    stream.on('close', () => {
      const refused = !this.#responded && wasRefused();
      this.#finish(refused ? new RefusedStream() : (failure ?? new Error('the server closed the stream')));
    });
  }

  pause(): void {
    this.paused = true;
    this.#stream.pause();
  }

  resume(): void {
    this.paused = false;
    this.#stream.resume();
  }

  abort(): void {
    this.#finished = true;
    this.#stream.close(constants.NGHTTP2_CANCEL);
  }

  #finish(failure: Error | undefined): void {
    if (this.#finished || (!failure && !this.#responded)) return;
    this.#finished = true;
    const stream = this.#stream;
    if (failure && !(this.#complete && this.#responded))
      return void this.#handler.onResponseError(this, failure);
    // Hand over the rest even if the download is paused. Node discards it when the server closes the connection.
    stream.removeAllListeners('data');
    for (let chunk = stream.read(); chunk !== null; chunk = stream.read())
      this.#handler.onResponseData(this, chunk);
    // The server answered before it had read the request's body, so the rest of that is not needed.
    if (!stream.writableFinished) stream.close(constants.NGHTTP2_CANCEL);
    this.#handler.onResponseEnd(this);
  }
}

/**
 * HTTP/2 on one socket, through Node's own client. undici's client is not used here. It cuts a body that ends in
 * trailers, drops the open streams at a graceful GOAWAY, changes header bytes above 127, and throws out of its event
 * handlers for a GET with a body.
 */
export class Http2Session {
  readonly #session: ClientHttp2Session;
  readonly #authority: string;
  #openStreams = 0;
  /** After a GOAWAY, the last stream that the server has taken. */
  #lastStreamId = Infinity;

  constructor(origin: string, socket: Socket) {
    this.#authority = new URL(origin).host;
    const session = connect(origin, {
      createConnection: () => socket,
      maxSessionMemory: MAX_SESSION_MEMORY,
      maxHeaderListPairs: MAX_HEAD_BYTES / 32,
      settings: { enablePush: false, initialWindowSize: STREAM_WINDOW, maxHeaderListSize: MAX_HEAD_BYTES },
    });
    this.#session = session;
    // Each open stream gets the error too.
    session.on('error', () => {});
    session.once('connect', () => session.destroyed || session.setLocalWindowSize(CONNECTION_WINDOW));
    session.on('goaway', (_code, lastStreamId) => {
      this.#lastStreamId = lastStreamId;
    });
  }

  /** How many streams may be open at once. It is 0 when the connection is closing. */
  get capacity(): number {
    const { closed, destroyed } = this.#session;
    if (closed || destroyed) return 0;
    return Math.min(this.#session.remoteSettings.maxConcurrentStreams ?? MAX_STREAMS, MAX_STREAMS);
  }

  dispatch(request: OutgoingRequest, handler: Handler): void {
    const session = this.#session;
    if (session.closed || session.destroyed)
      return void handler.onResponseError(undefined, new RefusedStream());
    let stream: ClientHttp2Stream;
    try {
      stream = session.request(fieldsOf(request, this.#authority), { endStream: !request.body?.length });
    } catch (cause) {
      const message = `The request cannot be sent: ${messageOf(cause)}`;
      return void handler.onResponseError(
        undefined,
        new SilklineError('INVALID_REQUEST', message, { cause }),
      );
    }
    // An idle connection must not keep the process alive.
    if (this.#openStreams++ === 0) session.ref();
    stream.on('close', () => --this.#openStreams === 0 && session.unref());
    const wasRefused = (): boolean =>
      stream.rstCode === constants.NGHTTP2_REFUSED_STREAM || (stream.id ?? Infinity) > this.#lastStreamId;
    const exchange = new Exchange(stream, handler, wasRefused);
    if (request.body?.length) stream.end(request.body);
    handler.onRequestStart(exchange);
  }

  close(): void {
    this.#session.destroy();
  }
}
