import { rmSync } from 'node:fs';
import { codeOf, messageOf } from '../../base/error.js';
import type { RunContext } from '../../core/context.js';
import type { Fields } from '../../model/item.js';
import type { DocumentMaker } from '../document.js';
import type { Feed, FeedSetup, Row } from '../feed.js';
import { cannotWrite } from '../feed-error.js';
import type { Plan } from '../targets.js';
import { draftOf, sizeOf } from './disk.js';
import { FeedFile } from './feed-file.js';
import { removeBatches } from './names.js';
import type { Place } from './place.js';
import { type FeedState, newFile } from './state.js';

/** A file, or a series of batches. A first run only notes where it will begin, and from there is like a resumed one. */
export class FileFeed implements Feed {
  readonly #plan: Plan;
  readonly #context: RunContext;
  readonly #make: DocumentMaker;
  readonly #place: Place;
  /** Whether what lies past the state is this feed's to remove. */
  #owns: boolean;
  #state!: FeedState;
  #file!: FeedFile;
  #began = false;
  #rotating: Promise<void> | undefined;

  constructor(
    plan: Plan,
    { context, overwrite }: Omit<FeedSetup, 'fields'>,
    make: DocumentMaker,
    place: Place,
  ) {
    this.#plan = plan;
    this.#context = context;
    this.#make = make;
    this.#place = place;
    this.#owns = overwrite;
  }

  async open(): Promise<void> {
    const saved = this.#context.job.table<FeedState>('feeds').get(this.#plan.label);
    const { state, owned } = await this.#place.open(saved?.file && structuredClone(saved)).catch(this.#fail);
    this.#state = state;
    this.#owns ||= owned;
    this.#file = this.#currentFile();
  }

  async start(): Promise<void> {
    // Only by then has a job committed the state, and has every other open hook succeeded.
    this.#context.events.on('open', () => {
      try {
        this.#begin();
      } catch (error) {
        this.#context.fail(cannotWrite(this.#file.path, error));
      }
    });
  }

  write(row: Row, fields: Fields | undefined): Promise<void> | undefined {
    if (!this.#file.isOpen) this.#openNext();
    this.#file.add(row, fields);
    if (++this.#state.rows < (this.#plan.options.batch ?? Infinity)) return undefined;
    this.#rotating = this.#rotate();
    return this.#rotating;
  }

  async checkpoint(): Promise<void> {
    await this.#rotating;
    try {
      this.#file.sync();
      const state = structuredClone(this.#state);
      this.#place.checkpoint?.(state);
      this.#context.job.table('feeds').set(this.#plan.label, state);
    } catch (error) {
      this.#fail(error);
    }
  }

  async close(reason: string): Promise<void> {
    let complete = false;
    try {
      await this.#rotating;
      if (this.#began && this.#file.isOpen) await this.#finishFile();
      complete = this.#began;
    } finally {
      this.#place.close(complete);
    }
    if (reason !== 'finished') return;
    for (const place of this.#place.othersPlaces?.() ?? []) await this.#endFor(place);
  }

  /** No worker will come to continue a killed one's file once the crawl is finished, so it is cut back and ended here. */
  async #endFor(place: Place): Promise<void> {
    const feed = new FileFeed(this.#plan, { context: this.#context, overwrite: false }, this.#make, place);
    try {
      await feed.open();
      feed.#begin();
      await feed.close('stopped');
    } catch (error) {
      place.close(false);
      if (codeOf(error) !== 'FEED_BUSY')
        this.#context.log.warn(`A killed worker's file could not be ended: ${messageOf(error)}`);
    }
  }

  readonly #fail = (error: unknown): never => {
    throw cannotWrite(this.#plan.label, error);
  };

  #currentFile(): FeedFile {
    const state = this.#state;
    return new FeedFile(
      this.#place.pathOf(state, state.batch),
      state.file,
      this.#plan,
      this.#context,
      this.#make,
    );
  }

  #begin(): void {
    const state = this.#state;
    // A series never ends in an empty file, so the next batch waits for its first item.
    const waits = state.rotated && state.rows === 0;
    if (this.#owns && this.#plan.options.batch) {
      removeBatches((batch) => this.#place.pathOf(state, batch), state.batch + (waits ? 0 : 1));
    }
    if (this.#owns) rmSync(draftOf(this.#file.path), { force: true });
    if (!waits) this.#file.open(this.#owns);
    this.#began = true;
  }

  #openNext(): void {
    while (!this.#owns && sizeOf(this.#file.path) > 0) {
      this.#state.batch++;
      this.#file = this.#currentFile();
    }
    this.#file.open(this.#owns);
  }

  async #finishFile(): Promise<void> {
    await this.#file.close().catch(this.#fail);
    const { rows } = this.#state;
    const address = await this.#place.deliver(this.#state);
    this.#context.log.info(`Wrote ${rows} ${rows === 1 ? 'item' : 'items'} to ${address}`);
  }

  async #rotate(): Promise<void> {
    await this.#finishFile();
    const state = this.#state;
    const file = newFile(state.format, { ...this.#plan.options, ...state.file.form });
    this.#state = { ...state, batch: state.batch + 1, rows: 0, rotated: true, file };
    this.#file = this.#currentFile();
  }
}
