import type { Writable } from 'node:stream';
import type { WriteStream } from 'node:tty';
import { codeOf } from '../base/error.js';
import { printable } from '../base/terminal-text.js';
import { coalesced } from '../base/timer.js';
import type { RunContext } from '../core/context.js';
import type { Fields } from '../model/item.js';
import type { Document, DocumentMaker } from './document.js';
import type { Feed, Row } from './feed.js';
import { cannotWrite } from './feed-error.js';
import type { Plan } from './targets.js';

const BUFFER = 65_536;
/** How long open requests may take to finish once the reader has gone. */
const GRACE = 1000;

/** Writes to stdout, a pipe or a device: once a turn of the event loop, and no faster than its reader takes it. */
export class StreamFeed implements Feed {
  readonly #plan: Plan;
  readonly #context: RunContext;
  readonly #document: Document;
  /** Ends the run at once, as cancelled and not as failed. */
  readonly #cancel: (error: Error) => void;
  readonly #flushSoon: () => void = coalesced(() => this.#flush());
  #pack: (bytes: Buffer) => Buffer = (bytes) => bytes;
  #stream: Writable | undefined;
  #text = '';
  #unsent = 0;
  #sent: Promise<void> = Promise.resolve();
  #error: Error | undefined;
  #began = false;

  constructor(plan: Plan, context: RunContext, make: DocumentMaker, cancel: (error: Error) => void) {
    this.#plan = plan;
    this.#context = context;
    this.#document = make(plan.options, { report: context.reporter.report });
    this.#cancel = cancel;
  }

  async open(): Promise<void> {
    if (this.#plan.gzip) this.#pack = (await import('node:zlib')).gzipSync;
    const { kind, location, label } = this.#plan;
    try {
      this.#stream =
        kind === 'stdout'
          ? process.stdout
          : await (await import('./pipe.js')).openPipe(location, this.#context);
    } catch (error) {
      throw cannotWrite(label, error);
    }
    this.#stream?.on('error', this.#failed);
  }

  async start(): Promise<void> {
    this.#context.events.on('open', () => {
      this.#began = true;
    });
  }

  write(row: Row, fields: Fields | undefined): Promise<void> | undefined {
    this.#text += this.#document.add(row, fields);
    if (this.#text.length + this.#unsent >= BUFFER) return this.#flush();
    this.#flushSoon();
    return undefined;
  }

  async checkpoint(): Promise<void> {
    await this.#flush();
    if (this.#error && !this.#context.signal.aborted) throw cannotWrite(this.#plan.label, this.#error);
  }

  async close(): Promise<void> {
    if (this.#began) this.#text += this.#document.end();
    await this.#flush();
    if (this.#stream !== process.stdout) this.#stream?.destroy();
    // A failed write's `error` event may be yet to come, so then the listener stays.
    else if (!this.#error) this.#stream.off('error', this.#failed);
    if (this.#error && codeOf(this.#error) !== 'EPIPE') throw cannotWrite(this.#plan.label, this.#error);
  }

  #flush(): Promise<void> {
    // In a terminal, a page's control characters are spelled out. In JSON they stay the same string.
    const text = (this.#stream as WriteStream | undefined)?.isTTY
      ? this.#text.replace(/[^\t\n]+/g, printable)
      : this.#text;
    this.#text = '';
    if (text === '' || this.#error || !this.#stream) return this.#sent;
    this.#unsent += text.length;
    this.#sent = new Promise((resolve) => {
      this.#stream?.write(this.#pack(this.#document.bytes(text)), (error) => {
        this.#unsent -= text.length;
        if (error) this.#failed(error);
        resolve();
      });
    });
    return this.#sent;
  }

  readonly #failed = (error: Error): void => {
    if (this.#error) return;
    this.#error = error;
    const context = this.#context;
    const cancel = (): unknown => context.signal.aborted || this.#cancel(error);
    if (codeOf(error) !== 'EPIPE') context.fail(cannotWrite(this.#plan.label, error));
    // A job must not record the items that nobody took as delivered.
    else if (context.job.durable) cancel();
    else {
      context.run.stop('cancelled');
      setTimeout(cancel, GRACE).unref();
    }
  };
}
