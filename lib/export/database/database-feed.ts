import { existsSync } from 'node:fs';
import { codeOf, messageOf, SilklineError, wrapError } from '../../base/error.js';
import { didYouMean } from '../../base/nearest.js';
import type { RunContext } from '../../core/context.js';
import type { Fields } from '../../model/item.js';
import type { Feed, FeedSetup, Row } from '../feed.js';
import { changed } from '../feed-error.js';
import { baseOf, pathFrom, type Recorded } from '../job-targets.js';
import type { Plan } from '../targets.js';
import { type Cell, cellOf } from './cells.js';
import type { Database } from './database.js';
import { type Entry, Table } from './table.js';
import { type DatabaseTarget, parseTarget } from './target.js';

const BATCH_ROWS = 1000;
const BATCH_CHARACTERS = 2_000_000;
/** Milliseconds that a row waits for others to share its transaction. */
const LINGER = 250;

async function databaseFor(target: DatabaseTarget, label: string, context: RunContext): Promise<Database> {
  if (target.engine === 'postgres') return (await import('./postgres.js')).postgres(target);
  // Like any file of a job, it stays where the first run put it.
  const base = context.job.table<Recorded>('feeds').get(label)?.base;
  const file = pathFrom(context, base ?? baseOf(context), target.location);
  if (base !== undefined && !existsSync(file)) throw changed(file);
  return (await import('./sqlite.js')).sqlite(target, file);
}

/** Writes rows in batches: one batch is in the database's hands while the next fills. */
class DatabaseFeed implements Feed {
  readonly #target: DatabaseTarget;
  readonly #label: string;
  readonly #setup: FeedSetup;
  #database: Database | undefined;
  #table!: Table;
  #batch: Entry[] = [];
  #characters = 0;
  #timer: NodeJS.Timeout | undefined;
  /** Settles when every batch so far is written. Once it has rejected, so does each later one. */
  #writing: Promise<void> = Promise.resolve();
  #state: 'opening' | 'started' | 'used' = 'opening';
  #skipped = 0;

  constructor({ location, label }: Plan, setup: FeedSetup) {
    this.#target = parseTarget(location);
    this.#label = label;
    this.#setup = setup;
  }

  async open(): Promise<void> {
    const { fields, overwrite, context } = this.#setup;
    const { key } = this.#target;
    const missing = fields && key.find((name) => !Object.hasOwn(fields, name));
    if (missing !== undefined) {
      const hint = didYouMean(missing, Object.keys(fields ?? {}));
      throw new SilklineError(
        'INVALID_TARGET',
        `The key "${missing}" is not among the feed's fields.${hint}`,
      );
    }
    const database = await databaseFor(this.#target, this.#label, context);
    this.#database = database;
    this.#table = new Table(database, this.#target);
    await this.#guarded(async () => (await database.connect(false)) && this.#table.check(fields, overwrite));
    if (context.job.durable && key.length === 0) {
      context.log.warn(
        `After a crash, ${database.label} may get some rows twice. Add "key=<field>" to its URL.`,
      );
    }
  }

  async start(): Promise<void> {
    await this.#guarded(async () => {
      await this.#database?.connect(true);
      if (this.#setup.overwrite) await this.#table.empty();
    });
    this.#state = 'started';
  }

  write(row: Row, fields: Fields | undefined): Promise<void> | undefined {
    this.#state = 'used';
    const cells = new Map<string, Cell | null | undefined>();
    try {
      for (const name of Object.keys(row)) cells.set(name, cellOf(row[name]));
    } catch (error) {
      return void this.#refuse(cells, messageOf(error), error);
    }
    const missing = this.#target.key.find((name) => !cells.get(name));
    if (missing !== undefined) {
      const hint = cells.has(missing) ? '' : didYouMean(missing, cells.keys());
      return void this.#refuse(cells, `it has no value for the key "${missing}".${hint}`);
    }
    if (cells.size === 0) return void this.#refuse(cells, 'it has no fields.');
    for (const cell of cells.values()) this.#characters += cell?.text.length ?? 0;
    if (this.#batch.push({ cells, fields }) >= BATCH_ROWS || this.#characters >= BATCH_CHARACTERS)
      return this.#flush();
    if (this.#batch.length === 1) this.#linger();
    return undefined;
  }

  checkpoint(): Promise<void> {
    this.#flush();
    return this.#writing;
  }

  async close(reason: string): Promise<void> {
    const { context, fields } = this.#setup;
    try {
      await this.checkpoint();
      if (this.#state === 'started' && reason !== 'failed')
        await this.#guarded(() => this.#table.create(fields));
    } finally {
      await this.#database?.close();
    }
    if (this.#skipped === 0 || this.#target.update) return;
    const advice = 'To update such rows, add "onConflict=update" to its URL.';
    context.log.info(
      `Rows skipped because ${this.#database?.label} had their key: ${this.#skipped}. ${advice}`,
    );
  }

  #linger(): void {
    const batch = this.#batch;
    const flush = (): unknown => batch === this.#batch && this.#flush();
    // While the database is slow, rows gather in one batch, which holds back the crawl once it is full.
    this.#timer = setTimeout(() => this.#writing.then(flush, () => {}), LINGER);
  }

  /** Queues the batch, and resolves when the one before it is written. */
  #flush(): Promise<void> {
    const [batch, before] = [this.#batch, this.#writing];
    clearTimeout(this.#timer);
    if (batch.length === 0) return before;
    this.#batch = [];
    this.#characters = 0;
    this.#writing = before.then(() => this.#guarded(() => this.#store(batch)));
    this.#writing.catch((error) => this.#setup.context.fail(error));
    return before;
  }

  /** Halves a batch that is refused, until the bad rows stand alone. */
  async #store(entries: readonly Entry[]): Promise<void> {
    const { context } = this.#setup;
    const database = this.#database as Database;
    try {
      const { written, mixed } = await this.#table.write(entries);
      this.#skipped += entries.length - written;
      context.stats.count('rowsWritten', written);
      if (written < entries.length) context.stats.count('rowsSkipped', entries.length - written);
      for (const name of mixed) {
        context.log.warn(
          `The column "${name}" of ${database.label} got values of different kinds, and now holds text too.`,
        );
      }
    } catch (error) {
      if (codeOf(error) !== 'ROW_REFUSED' && !database.blamesRow(error)) throw error;
      if (entries.length === 1) return this.#refuse((entries[0] as Entry).cells, messageOf(error), error);
      await this.#store(entries.slice(0, entries.length >> 1));
      await this.#store(entries.slice(entries.length >> 1));
    }
  }

  #refuse(cells: Entry['cells'], why: string, cause?: unknown): void {
    const names = [...new Set([...this.#target.key, ...cells.keys()])].filter((name) => cells.get(name));
    const shown = names
      .slice(0, 4)
      .map((name) => `${name.slice(0, 40)}: ${cells.get(name)?.text.slice(0, 80)}`);
    const message = `The row {${shown.join(', ')}} was not written to ${this.#database?.label}: ${why.slice(0, 400)}`;
    this.#setup.context.reporter.report(new SilklineError('ROW_REFUSED', message, { cause }));
  }

  async #guarded(step: () => Promise<unknown>): Promise<void> {
    try {
      await step();
    } catch (error) {
      throw wrapError(error, 'DATABASE_FAILED', `Cannot write to ${this.#database?.label}`);
    }
  }
}

/** The feed for a `postgres://` or `sqlite:` target. */
export function databaseFeed(plan: Plan, setup: FeedSetup): Feed {
  return new DatabaseFeed(plan, setup);
}
