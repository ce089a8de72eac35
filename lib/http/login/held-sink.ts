import { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { wrapError } from '../../base/error.js';
import type { DownloadInit, ResponseHead } from '../../model/callback.js';

type OpenSink = NonNullable<DownloadInit['sink']>;

/** A longer page is not a login form, and goes to its sink unchecked. */
const MAX_HELD_BYTES: number = 2 * 1024 * 1024;

/**
 * Stands in for a request's `sink`, and keeps an HTML body in memory. The login check can then read it, and a login
 * form is never written as the file that was asked for.
 */
export class HeldSink {
  readonly #open: OpenSink;
  #held: { head: ResponseHead; chunks: Buffer[] } | undefined;

  constructor(open: OpenSink) {
    this.#open = open;
  }

  /** The body, or `undefined` if it has gone to the real sink. */
  get body(): Buffer | undefined {
    return this.#held && Buffer.concat(this.#held.chunks);
  }

  readonly sink: OpenSink = (head) => {
    if (!/html/i.test(head.headers['content-type'] ?? '')) return this.#open(head);
    const chunks: Buffer[] = [];
    let size = 0;
    let real: Writable | undefined;
    this.#held = { head, chunks };
    const pass = async (chunk: Buffer): Promise<void> => {
      chunks.push(chunk);
      size += chunk.length;
      if (size <= MAX_HELD_BYTES) return;
      this.#held = undefined;
      real ??= (await this.#open(head)).on('error', (error) => holder.destroy(error));
      await new Promise((written) => real?.write(Buffer.concat(chunks.splice(0)), written));
    };
    const holder: Writable = new Writable({
      write: (chunk, _encoding, done) => void pass(chunk).then(() => done(), done),
      final: (done) =>
        void (real ? finished(real.end(), { readable: false }).then(() => done(), done) : done()),
      destroy(error, done) {
        if (!real?.writableFinished) real?.destroy();
        done(error);
      },
    });
    return holder;
  };

  /** Writes a body that was held to the real sink. */
  async release(): Promise<void> {
    if (!this.#held) return;
    try {
      const real = await this.#open(this.#held.head);
      await finished(real.end(this.body), { readable: false });
    } catch (error) {
      throw wrapError(error, 'SINK_FAILED', 'The body could not be written to its sink');
    }
  }
}
