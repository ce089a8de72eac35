import { Readable } from 'node:stream';
import { type Arrival, checkChunk, checkHead, tooLarge } from './built-in-hooks.js';
import { type Coding, codingsIn, decodeAtOnce } from './codings.js';
import { readBody } from './read-body.js';

/** The download that a receiver works for. */
export interface Sender {
  deliver(body: Buffer, partial: boolean): void;
  fail(error: unknown): void;
  /** The receiver takes more again. */
  resume(): void;
}

/** Up to these sizes, decompressing at once is quicker than a trip to the thread pool, and blocks nobody. */
const SMALL_COMPRESSED: number = 256 * 1024;
const SMALL_PLAIN: number = 2 * 1024 * 1024;

/** Takes a body off the wire. It only collects, until a hook, a sink or much compressed data calls for streams. */
export class Receiver {
  readonly #arrival: Arrival;
  readonly #sender: Sender;
  readonly #codings: readonly Coding[];
  #chunks: Buffer[] = [];
  #size = 0;
  #stream: Readable | undefined;
  #stop: AbortController | undefined;

  constructor(arrival: Arrival, sender: Sender) {
    const { head, options } = arrival;
    this.#arrival = arrival;
    this.#sender = sender;
    this.#codings = codingsIn(head.headers['content-encoding']);
    if (options.onHeaders || options.onChunk || options.sink) this.#startStream();
    else checkHead(arrival);
  }

  /** False asks for a pause. */
  write(chunk: Buffer): boolean {
    const { maxBytes } = this.#arrival.options;
    const compressed = this.#codings.length > 0;
    this.#size += chunk.length;
    if (this.#stream) {
      // Compressed data can go on for ever without giving a byte.
      if (compressed && this.#size > 2 * maxBytes + SMALL_COMPRESSED) throw tooLarge(maxBytes);
      return this.#stream.push(chunk);
    }
    this.#chunks.push(chunk);
    if (!compressed) checkChunk(chunk, this.#arrival);
    else if (this.#size > SMALL_COMPRESSED) this.#startStream();
    return true;
  }

  end(): void {
    const body = this.#stream ? undefined : this.#collected();
    if (!body) {
      (this.#stream ?? this.#startStream()).push(null);
      return;
    }
    if (this.#codings.length > 0) checkChunk(body, this.#arrival);
    this.#sender.deliver(body, false);
  }

  /** Whether fewer bytes have come than the server stated. */
  get short(): boolean {
    const { request, status, expectedLength = 0 } = this.#arrival.head;
    return this.#size < expectedLength && request.method !== 'HEAD' && status !== 304;
  }

  /** Whether a body that seems cut short is whole: some servers state its length before compression. */
  get whole(): boolean {
    if (this.#stream || this.#codings.length === 0) return false;
    const length = this.#collected()?.length;
    return length !== undefined && length === this.#arrival.head.expectedLength;
  }

  destroy(error: unknown): void {
    this.#chunks = [];
    this.#stop?.abort(error);
    this.#stream?.destroy();
  }

  #collected(): Buffer | undefined {
    const bytes = this.#chunks.length === 1 ? (this.#chunks[0] as Buffer) : Buffer.concat(this.#chunks);
    return this.#codings.length === 0 ? bytes : decodeAtOnce(bytes, this.#codings, SMALL_PLAIN);
  }

  #startStream(): Readable {
    const sender = this.#sender;
    const stream = new Readable({ highWaterMark: 64 * 1024, read: () => sender.resume() });
    for (const chunk of this.#chunks.splice(0)) stream.push(chunk);
    this.#stream = stream;
    this.#stop = new AbortController();
    readBody(stream, this.#codings, this.#arrival, this.#stop.signal).then(
      ({ body, partial }) => sender.deliver(body, partial),
      (error) => sender.fail(error),
    );
    return stream;
  }
}
