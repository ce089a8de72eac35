import { rmSync } from 'node:fs';
import { codeOf, messageOf } from '../../base/error.js';
import type { RunContext } from '../../core/context.js';
import type { Fields } from '../../model/item.js';
import type { DocumentFactory } from '../document.js';
import type { Feed, FeedSetup, Row } from '../feed.js';
import { cannotWrite } from '../feed-error.js';
import type { FeedTarget } from '../targets.js';
import { sizeOf, tempPathOf } from './disk.js';
import { FeedFile, type OutputFile } from './feed-file.js';
import type { FeedStorage } from './feed-storage.js';
import { removeBatches } from './names.js';
import { type FeedState, newFileState } from './state.js';

/** Creates the object for the state's current file, which is at `path`. */
export type FileFactory = (path: string, state: FeedState) => OutputFile;

/**
 * Writes one file, or a numbered series of batch files. A first run records its starting offset in the job before it
 * changes the file. From then on it behaves like a resumed run, so a kill at any point is handled in the same way.
 */
export class FileFeed implements Feed {
  readonly #target: FeedTarget;
  readonly #context: RunContext;
  readonly #createFile: FileFactory;
  readonly #storage: FeedStorage;
  /** Whether this feed may delete data beyond its state: bytes after the offset, and later batch files. */
  #mayTruncate: boolean;
  #state!: FeedState;
  #file!: OutputFile;
  #started = false;
  #rotating: Promise<void> | undefined;

  constructor(
    target: FeedTarget,
    { context, overwrite }: Omit<FeedSetup, 'fields'>,
    createFile: FileFactory,
    storage: FeedStorage,
  ) {
    this.#target = target;
    this.#context = context;
    this.#createFile = createFile;
    this.#storage = storage;
    this.#mayTruncate = overwrite;
  }

  async open(): Promise<void> {
    const saved = this.#context.job.table<FeedState>('feeds').get(this.#target.label);
    const { state, mayTruncate } = await this.#storage
      .open(saved?.file && structuredClone(saved))
      .catch(this.#fail);
    this.#state = state;
    this.#mayTruncate ||= mayTruncate;
    this.#file = this.#currentFile();
  }

  async start(): Promise<void> {
    // Wait for the `open` event. Only then has the job committed the starting state, and every other stage has opened.
    this.#context.events.on('open', () => {
      try {
        this.#startWriting();
      } catch (error) {
        this.#context.fail(cannotWrite(this.#file.path, error));
      }
    });
  }

  write(row: Row, fields: Fields | undefined): Promise<void> | undefined {
    if (!this.#file.isOpen) this.#openNext();
    this.#file.add(row, fields);
    if (++this.#state.rows < (this.#target.options.batch ?? Infinity)) return undefined;
    this.#rotating = this.#rotate();
    return this.#rotating;
  }

  async checkpoint(): Promise<void> {
    // A rotation replaces the file and the state, so it must finish before they are saved.
    await this.#rotating;
    try {
      this.#file.sync();
      const state = structuredClone(this.#state);
      this.#storage.checkpoint?.(state);
      this.#context.job.table('feeds').set(this.#target.label, state);
    } catch (error) {
      this.#fail(error);
    }
  }

  async close(reason: string): Promise<void> {
    let complete = false;
    try {
      await this.#rotating;
      if (this.#started && this.#file.isOpen) await this.#finishFile();
      complete = this.#started;
    } finally {
      this.#storage.close(complete);
    }
    if (reason !== 'finished') return;
    for (const storage of this.#storage.otherWorkers?.() ?? []) await this.#finishAbandoned(storage);
  }

  /**
   * Truncates a killed worker's file to its last checkpoint and ends the document. The crawl has finished, so no other
   * worker will resume that file.
   */
  async #finishAbandoned(storage: FeedStorage): Promise<void> {
    const feed = new FileFeed(
      this.#target,
      { context: this.#context, overwrite: false },
      this.#createFile,
      storage,
    );
    try {
      await feed.open();
      feed.#startWriting();
      await feed.close('stopped');
    } catch (error) {
      storage.close(false);
      if (codeOf(error) !== 'FEED_BUSY')
        this.#context.log.warn(`A killed worker's file could not be completed: ${messageOf(error)}`);
    }
  }

  readonly #fail = (error: unknown): never => {
    throw cannotWrite(this.#target.label, error);
  };

  #currentFile(): OutputFile {
    const state = this.#state;
    return this.#createFile(this.#storage.pathOf(state, state.batch), state);
  }

  #startWriting(): void {
    const state = this.#state;
    // After a rotation, the next file is created only for its first item, so that the last batch is never empty.
    const deferOpen = state.rotated && state.rows === 0;
    if (this.#mayTruncate && this.#target.options.batch) {
      removeBatches((batch) => this.#storage.pathOf(state, batch), state.batch + (deferOpen ? 0 : 1));
    }
    if (this.#mayTruncate) rmSync(tempPathOf(this.#file.path), { force: true });
    if (!deferOpen) this.#file.open(this.#mayTruncate);
    this.#started = true;
  }

  /** Opens the next batch file. Unless it may truncate, it skips the numbers of existing files that have content. */
  #openNext(): void {
    while (!this.#mayTruncate && sizeOf(this.#file.path) > 0) {
      this.#state.batch++;
      this.#file = this.#currentFile();
    }
    this.#file.open(this.#mayTruncate);
  }

  async #finishFile(): Promise<void> {
    await this.#file.close().catch(this.#fail);
    const { rows } = this.#state;
    const address = await this.#storage.publish(this.#state);
    this.#context.log.info(`Wrote ${rows} ${rows === 1 ? 'item' : 'items'} to ${address}`);
  }

  async #rotate(): Promise<void> {
    await this.#finishFile();
    const state = this.#state;
    const file = newFileState(state.format, { ...this.#target.options, ...state.file.form });
    this.#state = { ...state, batch: state.batch + 1, rows: 0, rotated: true, file };
    this.#file = this.#currentFile();
  }
}

/** Creates the feed of a file in a text format. */
export function textFeed(
  target: FeedTarget,
  setup: FeedSetup,
  createDocument: DocumentFactory,
  storage: FeedStorage,
): Feed {
  const createFile: FileFactory = (path, { file }) =>
    new FeedFile(path, file, target, setup.context, createDocument);
  return new FileFeed(target, setup, createFile, storage);
}
