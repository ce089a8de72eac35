import { Transform, type TransformCallback } from 'node:stream';
import type { Encoder } from './encoder.js';

const MAX_BATCH_BYTES: number = 16 * 1024;

/**
 * Encodes items as bytes. Items from one turn of the event loop are pushed together, because each write to stdout is
 * slow.
 */
export class ByteStream extends Transform {
  /** The bytes in the batch that has not been pushed yet. A job's checkpoint waits until this is 0. */
  active = 0;
  readonly #load: () => Promise<Encoder>;
  #encoder: Encoder | undefined;
  #batch: Buffer[] = [];

  constructor(load: () => Promise<Encoder>) {
    // Items are small. With the default 16 KiB buffer, hundreds of pages would be crawled before backpressure began.
    super({ writableObjectMode: true, readableHighWaterMark: 1024 });
    this.#load = load;
  }

  override _construct(done: (error?: Error) => void): void {
    this.#load().then((encoder) => {
      this.#encoder = encoder;
      done();
    }, done);
  }

  override _transform(item: object, _encoding: BufferEncoding, done: TransformCallback): void {
    try {
      const bytes = this.#encoder?.add(item);
      if (bytes?.length) this.#add(bytes);
    } catch (error) {
      this.#pushBatch();
      done(error as Error);
      return;
    }
    done();
  }

  override _flush(done: TransformCallback): void {
    this.#pushBatch();
    done(null, this.#encoder?.end());
  }

  #add(bytes: Buffer): void {
    this.#batch.push(bytes);
    this.active += bytes.length;
    if (this.active >= MAX_BATCH_BYTES || this.readableLength > 0) this.#pushBatch();
    else if (this.#batch.length === 1) setImmediate(() => this.#pushBatch());
  }

  #pushBatch(): void {
    const batch = this.#batch;
    if (batch.length === 0) return;
    this.#batch = [];
    this.active = 0;
    this.push(batch.length === 1 ? batch[0] : Buffer.concat(batch));
  }
}
