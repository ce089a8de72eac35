import { Transform, type TransformCallback } from 'node:stream';
import type { Encoder } from './encoder.js';

const LARGEST_BATCH: number = 16 * 1024;

/** Turns items into bytes. Those of one turn of the event loop go out together, since stdout pays for each write. */
export class ByteStream extends Transform {
  /** The size of the batch that has yet to go out. A job's checkpoint looks at it. */
  active = 0;
  readonly #load: () => Promise<Encoder>;
  #encoder: Encoder | undefined;
  #batch: Buffer[] = [];

  constructor(load: () => Promise<Encoder>) {
    // Items are small, so the usual 16 KiB would hide a stalled consumer from the crawl for hundreds of pages.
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
      this.#send();
      done(error as Error);
      return;
    }
    done();
  }

  override _flush(done: TransformCallback): void {
    this.#send();
    done(null, this.#encoder?.end());
  }

  #add(bytes: Buffer): void {
    this.#batch.push(bytes);
    this.active += bytes.length;
    if (this.active >= LARGEST_BATCH || this.readableLength > 0) this.#send();
    else if (this.#batch.length === 1) setImmediate(() => this.#send());
  }

  #send(): void {
    const batch = this.#batch;
    if (batch.length === 0) return;
    this.#batch = [];
    this.active = 0;
    this.push(batch.length === 1 ? batch[0] : Buffer.concat(batch));
  }
}
