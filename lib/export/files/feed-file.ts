import { closeSync, fstatSync, fsyncSync, mkdirSync, openSync, truncateSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { gzipSync } from 'node:zlib';
import { coalesced } from '../../base/timer.js';
import type { RunContext } from '../../core/context.js';
import type { Fields } from '../../model/item.js';
import type { Document, DocumentMaker } from '../document.js';
import type { Row } from '../feed.js';
import { cannotWrite } from '../feed-error.js';
import type { Plan } from '../targets.js';
import { checkOf, syncFileName } from './disk.js';
import type { FileState } from './state.js';

const BUFFER = 65_536;
/** Each write to a gzip file is a whole member, so that the file is always valid. Larger ones compress better. */
const GZIP_BUFFER = 524_288;
const GZIP_DELAY = 1000;

/** One file of a feed. It grows by whole rows, once a turn of the event loop. */
export class FeedFile {
  readonly path: string;
  readonly #plan: Plan;
  readonly #context: RunContext;
  readonly #state: FileState;
  readonly #document: Document;
  #file: number | undefined;
  #text = '';
  #timer: NodeJS.Timeout | undefined;
  #error: Error | undefined;
  #synced: number | undefined;

  constructor(path: string, state: FileState, plan: Plan, context: RunContext, make: DocumentMaker) {
    this.path = path;
    this.#plan = plan;
    this.#context = context;
    this.#state = state;
    const destination = { layout: state.csv, report: context.reporter.report };
    this.#document = make({ ...plan.options, ...state.form }, destination, state.offset > 0);
  }

  get isOpen(): boolean {
    return this.#file !== undefined;
  }

  /** Opens the file. With `cut`, what lies past the state's offset goes. */
  open(cut: boolean): void {
    try {
      mkdirSync(dirname(this.path), { recursive: true });
      this.#file = openSync(this.path, 'a');
      if (cut) truncateSync(this.path, this.#state.offset);
    } catch (thrown) {
      this.#error = cannotWrite(this.path, thrown);
      throw this.#error;
    }
  }

  add(row: Row, fields: Fields | undefined): void {
    this.#text += this.#document.add(row, fields);
    const { gzip } = this.#plan;
    if (this.#text.length >= (gzip ? GZIP_BUFFER : BUFFER)) this.#flush();
    else if (gzip) this.#timer ??= setTimeout(this.#flushAside, GZIP_DELAY).unref();
    else this.#flushSoon();
  }

  /** Makes every row so far durable, and brings the state up to date, in one step that no row can fall into. */
  sync(): void {
    this.#flush();
    const { offset } = this.#state;
    if (offset === this.#synced) return;
    if (this.#file !== undefined) {
      fsyncSync(this.#file);
      if (this.#synced === undefined) syncFileName(this.path);
      this.#synced = offset;
    }
    this.#state.check = checkOf(this.path, offset);
  }

  /** Ends the document, and gives a CSV file the columns that came late. */
  async close(): Promise<void> {
    const file = this.#file;
    if (file === undefined) return;
    const { offset, csv, form } = this.#state;
    try {
      // After a failed write the rows that fitted still get their end, if that fits.
      if (!this.#error || offset > 0) this.#append(this.#take() + this.#document.end());
      if (this.#context.job.durable) fsyncSync(file);
    } finally {
      this.#file = undefined;
      closeSync(file);
    }
    if (csv && csv.columns.length > csv.width) {
      const { rewriteCsv } = await import('./csv-rewrite.js');
      await rewriteCsv({ path: this.path, gzip: this.#plan.gzip, form }, csv.columns);
    }
    if (this.#context.job.durable) syncFileName(this.path);
    if (this.#error) throw this.#error;
  }

  #take(): string {
    const text = this.#error ? '' : this.#text;
    this.#text = '';
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return text;
  }

  #flush(): void {
    const text = this.#take();
    if (this.#error) throw this.#error;
    if (text !== '') this.#append(text);
  }

  readonly #flushAside = (): void => {
    try {
      if (this.isOpen && !this.#error) this.#flush();
    } catch (error) {
      this.#context.fail(error as Error);
    }
  };

  readonly #flushSoon: () => void = coalesced(this.#flushAside);

  #append(text: string): void {
    const state = this.#state;
    // An empty file is not valid gzip, so that one gets a member without content.
    if (text === '' && state.offset > 0) return;
    const file = this.#file as number;
    const plain = this.#document.bytes((state.lead ?? '') + text);
    const bytes = this.#plan.gzip ? gzipSync(plain) : plain;
    let written = 0;
    try {
      while (written < bytes.length) written += writeSync(file, bytes, written);
    } catch (thrown) {
      this.#error ??= cannotWrite(this.path, thrown);
      if (written > 0) truncateSync(this.path, fstatSync(file).size - written);
      throw this.#error;
    }
    state.offset += written;
    delete state.lead;
  }
}
