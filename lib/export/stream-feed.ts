import type { Writable } from 'node:stream';
import type { WriteStream } from 'node:tty';
import { codeOf } from '../base/error.js';
import { printable } from '../base/terminal-text.js';
import { coalesced } from '../base/timer.js';
import type { RunContext } from '../core/context.js';
import type { Fields } from '../model/item.js';
import type { Document, DocumentFactory } from './document.js';
import type { Feed, Row } from './feed.js';
import { cannotWrite } from './feed-error.js';
import type { FeedTarget } from './targets.js';

const BUFFER_SIZE = 65_536;
/** Milliseconds that open requests get to finish after the reader has closed the pipe. */
const GRACE_PERIOD = 1000;

/** Writes to stdout, a pipe or a device. It flushes once per turn of the event loop, and waits for a slow reader. */
export class StreamFeed implements Feed {
  readonly #target: FeedTarget;
  readonly #context: RunContext;
  readonly #document: Document;
  /** Ends the run immediately, with the reason `cancelled` instead of `failed`. */
  readonly #cancel: (error: Error) => void;
  readonly #flushSoon: () => void = coalesced(() => this.#flush());
  #compress: (bytes: Buffer) => Buffer = (bytes) => bytes;
  #stream: Writable | undefined;
  #text = '';
  #pendingLength = 0;
  #lastWrite: Promise<void> = Promise.resolve();
  #error: Error | undefined;
  #runOpened = false;

  constructor(
    target: FeedTarget,
    context: RunContext,
    createDocument: DocumentFactory,
    cancel: (error: Error) => void,
  ) {
    this.#target = target;
    this.#context = context;
    this.#document = createDocument(target.options, { report: context.reporter.report });
    this.#cancel = cancel;
  }

  async open(): Promise<void> {
    if (this.#target.gzip) this.#compress = (await import('node:zlib')).gzipSync;
    const { kind, location, label } = this.#target;
    try {
      this.#stream =
        kind === 'stdout'
          ? process.stdout
          : await (await import('./pipe.js')).openPipe(location, this.#context);
    } catch (error) {
      throw cannotWrite(label, error);
    }
    this.#stream?.on('error', this.#onError);
  }

  async start(): Promise<void> {
    this.#context.events.on('open', () => {
      this.#runOpened = true;
    });
  }

  write(row: Row, fields: Fields | undefined): Promise<void> | undefined {
    this.#text += this.#document.add(row, fields);
    if (this.#text.length + this.#pendingLength >= BUFFER_SIZE) return this.#flush();
    this.#flushSoon();
    return undefined;
  }

  async checkpoint(): Promise<void> {
    await this.#flush();
    if (this.#error && !this.#context.signal.aborted) throw cannotWrite(this.#target.label, this.#error);
  }

  async close(): Promise<void> {
    if (this.#runOpened) this.#text += this.#document.end();
    await this.#flush();
    if (this.#stream !== process.stdout) this.#stream?.destroy();
    // After a failed write, the `error` event may still be pending. The listener must then stay, or the event would
    // throw.
    else if (!this.#error) this.#stream.off('error', this.#onError);
    if (this.#error && codeOf(this.#error) !== 'EPIPE') throw cannotWrite(this.#target.label, this.#error);
  }

  #flush(): Promise<void> {
    // Escape control characters, so that scraped text cannot control a terminal. In JSON the value stays the same.
    const text = (this.#stream as WriteStream | undefined)?.isTTY
      ? this.#text.replace(/[^\t\n]+/g, printable)
      : this.#text;
    this.#text = '';
    if (text === '' || this.#error || !this.#stream) return this.#lastWrite;
    this.#pendingLength += text.length;
    this.#lastWrite = new Promise((resolve) => {
      this.#stream?.write(this.#compress(this.#document.bytes(text)), (error) => {
        this.#pendingLength -= text.length;
        if (error) this.#onError(error);
        resolve();
      });
    });
    return this.#lastWrite;
  }

  readonly #onError = (error: Error): void => {
    if (this.#error) return;
    this.#error = error;
    const context = this.#context;
    context.delivery.cutOff();
    const cancel = (): unknown => context.signal.aborted || this.#cancel(error);
    if (codeOf(error) !== 'EPIPE') context.fail(cannotWrite(this.#target.label, error));
    // Cancel at once: a later checkpoint would record items as delivered that the reader never received.
    else if (context.job.durable) cancel();
    else {
      context.run.stop('cancelled');
      setTimeout(cancel, GRACE_PERIOD).unref();
    }
  };
}
