import { Readable } from 'node:stream';
import { checkChunk, checkHead, type IncomingBody, tooLarge } from './built-in-hooks.js';
import { type Coding, decodeSync, parseCodings } from './codings.js';
import { readBody } from './read-body.js';

/** The download that feeds a receiver and gets its result. */
export interface BodySource {
  deliver(body: Buffer, partial: boolean): void;
  fail(error: unknown): void;
  /** Called when the receiver can accept more data. */
  resume(): void;
}

/** Up to these sizes, a body is decompressed in one step. That is faster than a stream, and barely blocks the event loop. */
const MAX_ONE_STEP_INPUT: number = 256 * 1024;
const MAX_ONE_STEP_OUTPUT: number = 2 * 1024 * 1024;

/**
 * Receives the body of one response. The fast path collects chunks in an array. The receiver switches to a stream only
 * for a hook, a sink or a large compressed body, and never switches back.
 */
export class BodyReceiver {
  readonly #incoming: IncomingBody;
  readonly #source: BodySource;
  readonly #codings: readonly Coding[];
  #chunks: Buffer[] = [];
  #size = 0;
  #stream: Readable | undefined;
  #abort: AbortController | undefined;

  constructor(incoming: IncomingBody, source: BodySource) {
    const { head, options } = incoming;
    this.#incoming = incoming;
    this.#source = source;
    this.#codings = parseCodings(head.headers['content-encoding']);
    if (options.onHeaders || options.onChunk || options.sink) this.#startStream();
    else checkHead(incoming);
  }

  /** Returns false if the source should pause until `resume` is called. */
  write(chunk: Buffer): boolean {
    const { maxBytes } = this.#incoming.options;
    const compressed = this.#codings.length > 0;
    this.#size += chunk.length;
    if (this.#stream) {
      // Limit the input too, because compressed data can be endless without producing any output.
      if (compressed && this.#size > 2 * maxBytes + MAX_ONE_STEP_INPUT) throw tooLarge(maxBytes);
      return this.#stream.push(chunk);
    }
    this.#chunks.push(chunk);
    if (!compressed) checkChunk(chunk, this.#incoming);
    else if (this.#size > MAX_ONE_STEP_INPUT) this.#startStream();
    return true;
  }

  end(): void {
    if (this.#stream) return void this.#stream.push(null);
    const coding = this.#codings.length === 1 ? this.#codings[0] : undefined;
    const decoding = coding?.decodeInPool?.(this.#joined(), MAX_ONE_STEP_OUTPUT);
    if (decoding) decoding.then((body) => this.#finish(body)).catch((error) => this.#source.fail(error));
    else this.#finish(this.#collected());
  }

  /**
   * Whether the decompressed size equals Content-Length. Some servers send the length before compression, so a complete
   * body looks truncated.
   */
  get matchesDecodedLength(): boolean {
    if (this.#stream || this.#codings.length === 0) return false;
    const length = this.#collected()?.length;
    return length !== undefined && length === this.#incoming.head.expectedLength;
  }

  destroy(error: unknown): void {
    this.#chunks = [];
    this.#abort?.abort(error);
    this.#stream?.destroy();
  }

  /** Delivers the body. If one step could not decode it, the stream decodes it, and reports any error. */
  #finish(body: Buffer | undefined): void {
    if (!body) return void this.#startStream().push(null);
    if (this.#codings.length > 0) checkChunk(body, this.#incoming);
    this.#source.deliver(body, false);
  }

  #joined(): Buffer {
    if (this.#chunks.length !== 1) this.#chunks = [Buffer.concat(this.#chunks)];
    return this.#chunks[0] as Buffer;
  }

  #collected(): Buffer | undefined {
    const bytes = this.#joined();
    return this.#codings.length === 0 ? bytes : decodeSync(bytes, this.#codings, MAX_ONE_STEP_OUTPUT);
  }

  #startStream(): Readable {
    const source = this.#source;
    const stream = new Readable({ highWaterMark: 64 * 1024, read: () => source.resume() });
    for (const chunk of this.#chunks.splice(0)) stream.push(chunk);
    this.#stream = stream;
    this.#abort = new AbortController();
    readBody(stream, this.#codings, this.#incoming, this.#abort.signal).then(
      ({ body, partial }) => source.deliver(body, partial),
      (error) => source.fail(error),
    );
    return stream;
  }
}
