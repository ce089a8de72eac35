import { closeSync, fstatSync, fsyncSync, mkdirSync, openSync, truncateSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { gzipSync } from 'node:zlib';
import { coalesced } from '../../base/timer.js';
import type { RunContext } from '../../core/context.js';
import type { Fields } from '../../model/item.js';
import type { Document, DocumentFactory } from '../document.js';
import type { Row } from '../feed.js';
import { cannotWrite } from '../feed-error.js';
import type { FeedTarget } from '../targets.js';
import { syncFileName, tailHash } from './disk.js';
import type { FileState } from './state.js';

const BUFFER_SIZE = 65_536;
/** Each write to a gzip file is a complete gzip member, so the file is always valid. Larger members compress better. */
const GZIP_BUFFER_SIZE = 524_288;
const GZIP_DELAY = 1000;

/** One output file of a feed. `FeedFile` describes each member. */
export type OutputFile = Pick<FeedFile, 'path' | 'isOpen' | 'open' | 'add' | 'sync' | 'close'>;

/** A file in a text format. Only whole rows are appended, so `state.offset` is always at the end of a row. */
export class FeedFile {
  readonly path: string;
  readonly #target: FeedTarget;
  readonly #context: RunContext;
  readonly #state: FileState;
  readonly #document: Document;
  #file: number | undefined;
  #text = '';
  #timer: NodeJS.Timeout | undefined;
  #error: Error | undefined;
  #syncedOffset: number | undefined;

  constructor(
    path: string,
    state: FileState,
    target: FeedTarget,
    context: RunContext,
    createDocument: DocumentFactory,
  ) {
    this.path = path;
    this.#target = target;
    this.#context = context;
    this.#state = state;
    const destination = { layout: state.csv, report: context.reporter.report };
    this.#document = createDocument({ ...target.options, ...state.form }, destination, state.offset > 0);
  }

  get isOpen(): boolean {
    return this.#file !== undefined;
  }

  /** Opens the file for appending. With `truncate`, removes everything after the state's offset. */
  open(truncate: boolean): void {
    try {
      mkdirSync(dirname(this.path), { recursive: true });
      this.#file = openSync(this.path, 'a');
      if (truncate) truncateSync(this.path, this.#state.offset);
    } catch (thrown) {
      this.#error = cannotWrite(this.path, thrown);
      throw this.#error;
    }
  }

  add(row: Row, fields: Fields | undefined): void {
    this.#text += this.#document.add(row, fields);
    const { gzip } = this.#target;
    if (this.#text.length >= (gzip ? GZIP_BUFFER_SIZE : BUFFER_SIZE)) this.#flush();
    else if (gzip) this.#timer ??= setTimeout(this.#flushInBackground, GZIP_DELAY).unref();
    else this.#flushSoon();
  }

  /**
   * Makes all rows durable and updates the state. It must stay synchronous: a row that was added in between would be
   * counted in the state but missing from the file.
   */
  sync(): void {
    this.#flush();
    const { offset } = this.#state;
    if (offset === this.#syncedOffset) return;
    if (this.#file !== undefined) {
      fsyncSync(this.#file);
      if (this.#syncedOffset === undefined) syncFileName(this.path);
      this.#syncedOffset = offset;
    }
    this.#state.check = tailHash(this.path, offset);
  }

  /** Writes the end of the document. Rewrites a CSV file if columns appeared after its header was written. */
  async close(): Promise<void> {
    const file = this.#file;
    if (file === undefined) return;
    const { offset, csv, form } = this.#state;
    // A job or a changes store is about to record these rows as written.
    const mustSync = this.#context.job.durable || this.#context.delivery.watched;
    try {
      // Even after a failed write, try to end the document, so that the rows already written can be parsed.
      if (!this.#error || offset > 0) this.#append(this.#takeBuffered() + this.#document.end());
      if (mustSync) fsyncSync(file);
    } finally {
      this.#file = undefined;
      closeSync(file);
    }
    if (csv && csv.columns.length > csv.width) {
      const { rewriteCsv } = await import('./csv-rewrite.js');
      await rewriteCsv({ path: this.path, gzip: this.#target.gzip, form }, csv.columns);
    }
    if (mustSync) syncFileName(this.path);
    if (this.#error) throw this.#error;
  }

  #takeBuffered(): string {
    const text = this.#error ? '' : this.#text;
    this.#text = '';
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return text;
  }

  #flush(): void {
    const text = this.#takeBuffered();
    if (this.#error) throw this.#error;
    if (text !== '') this.#append(text);
  }

  readonly #flushInBackground = (): void => {
    try {
      if (this.isOpen && !this.#error) this.#flush();
    } catch (error) {
      this.#context.fail(error as Error);
    }
  };

  readonly #flushSoon: () => void = coalesced(this.#flushInBackground);

  #append(text: string): void {
    const state = this.#state;
    // Empty text is still written to an empty file, because a valid gzip file needs at least one member.
    if (text === '' && state.offset > 0) return;
    const file = this.#file as number;
    const plain = this.#document.bytes((state.lead ?? '') + text);
    const bytes = this.#target.gzip ? gzipSync(plain) : plain;
    let written = 0;
    try {
      while (written < bytes.length) written += writeSync(file, bytes, written);
    } catch (thrown) {
      this.#error ??= cannotWrite(this.path, thrown);
      // Remove the partial write, so that the file ends with a whole row.
      if (written > 0) truncateSync(this.path, fstatSync(file).size - written);
      throw this.#error;
    }
    state.offset += written;
    delete state.lead;
  }
}
