import { existsSync } from 'node:fs';
import { codeOf, messageOf, SilklineError, wrapError } from '../../base/error.js';
import { didYouMean } from '../../base/nearest.js';
import type { RunContext } from '../../core/context.js';
import type { Fields } from '../../model/item.js';
import type { Feed, FeedSetup, Row } from '../feed.js';
import { feedChanged } from '../feed-error.js';
import { baseOf, pathFrom, type TargetRecord } from '../job-targets.js';
import type { FeedTarget } from '../targets.js';
import { type Cell, cellOf } from './cells.js';
import type { Database } from './database.js';
import { type PendingRow, Table } from './table.js';
import { type DatabaseTarget, parseTarget } from './target.js';

const BATCH_ROWS = 1000;
const BATCH_CHARACTERS = 2_000_000;
/** Milliseconds to wait for more rows before a partial batch is written. */
const BATCH_DELAY = 250;

async function databaseFor(target: DatabaseTarget, label: string, context: RunContext): Promise<Database> {
  if (target.engine === 'postgres') return (await import('./postgres.js')).postgres(target, context);
  // Resolve the path against the first run's working folder, as for every other output file of a job.
  const base = context.job.table<TargetRecord>('feeds').get(label)?.base;
  const file = pathFrom(context, base ?? baseOf(context), target.location);
  if (base !== undefined && !existsSync(file)) throw feedChanged(file);
  return (await import('./sqlite.js')).sqlite(target, file);
}

/** Writes rows in batches, one transaction at a time. The next batch fills while the previous one is written. */
class DatabaseFeed implements Feed {
  readonly #target: DatabaseTarget;
  readonly #label: string;
  readonly #setup: FeedSetup;
  #database: Database | undefined;
  #table!: Table;
  #batch: PendingRow[] = [];
  #characters = 0;
  #timer: NodeJS.Timeout | undefined;
  /** Settles when all queued batches are written. After one batch has failed, no later batch is written. */
  #writing: Promise<void> = Promise.resolve();
  #state: 'opening' | 'started' | 'used' = 'opening';
  #skipped = 0;

  constructor({ location, label }: FeedTarget, setup: FeedSetup) {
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
        `The key "${missing}" is not one of the exported fields.${hint}`,
      );
    }
    const database = await databaseFor(this.#target, this.#label, context);
    this.#database = database;
    this.#table = new Table(database, this.#target);
    await this.#withErrorContext(
      async () => (await database.connect(false)) && this.#table.check(fields, overwrite),
    );
    if (context.job.durable && key.length === 0) {
      context.log.warn(
        `After a crash, ${database.label} may get some rows twice. Add "key=<field>" to its URL.`,
      );
    }
  }

  async start(): Promise<void> {
    await this.#withErrorContext(async () => {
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
      return void this.#rejectRow(cells, messageOf(error), error);
    }
    const missing = this.#target.key.find((name) => !cells.get(name));
    if (missing !== undefined) {
      const hint = cells.has(missing) ? '' : didYouMean(missing, cells.keys());
      return void this.#rejectRow(cells, `it has no value for the key "${missing}".${hint}`);
    }
    if (cells.size === 0) return void this.#rejectRow(cells, 'it has no fields.');
    for (const cell of cells.values()) this.#characters += cell?.text.length ?? 0;
    if (this.#batch.push({ cells, fields }) >= BATCH_ROWS || this.#characters >= BATCH_CHARACTERS)
      return this.#flush();
    if (this.#batch.length === 1) this.#scheduleFlush();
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
        await this.#withErrorContext(() => this.#table.create(fields));
    } finally {
      await this.#database?.close();
    }
    if (this.#skipped === 0 || this.#target.update) return;
    const advice = 'To update such rows, add "onConflict=update" to its URL.';
    context.log.info(
      `Rows skipped because ${this.#database?.label} had their key: ${this.#skipped}. ${advice}`,
    );
  }

  #scheduleFlush(): void {
    const batch = this.#batch;
    const flush = (): unknown => batch === this.#batch && this.#flush();
    // Wait for the running write first. With a slow database, rows then collect in one batch, and a full batch applies
    // backpressure. Flushing on the timer alone would queue small batches without limit.
    this.#timer = setTimeout(() => this.#writing.then(flush, () => {}), BATCH_DELAY);
  }

  /** Queues the current batch. Resolves when the previous batch is written, so that the next one can fill meanwhile. */
  #flush(): Promise<void> {
    const [batch, previous] = [this.#batch, this.#writing];
    clearTimeout(this.#timer);
    if (batch.length === 0) return previous;
    this.#batch = [];
    this.#characters = 0;
    this.#writing = previous.then(() => this.#withErrorContext(() => this.#writeBatch(batch)));
    this.#writing.catch((error) => this.#setup.context.fail(error));
    return previous;
  }

  /** Writes a batch. If the database rejects a row, retries each half, until only the bad rows are left out. */
  async #writeBatch(entries: readonly PendingRow[]): Promise<void> {
    const { context } = this.#setup;
    const database = this.#database as Database;
    try {
      const { written, widenedToText } = await this.#table.write(entries);
      this.#skipped += entries.length - written;
      context.stats.count('rowsWritten', written);
      if (written < entries.length) context.stats.count('rowsSkipped', entries.length - written);
      for (const name of widenedToText) {
        context.log.warn(
          `The column "${name}" of ${database.label} got values of different kinds, and now holds text too.`,
        );
      }
    } catch (error) {
      if (codeOf(error) !== 'ROW_REFUSED' && !database.isRowError(error)) throw error;
      if (entries.length === 1)
        return this.#rejectRow((entries[0] as PendingRow).cells, messageOf(error), error);
      await this.#writeBatch(entries.slice(0, entries.length >> 1));
      await this.#writeBatch(entries.slice(entries.length >> 1));
    }
  }

  #rejectRow(cells: PendingRow['cells'], reason: string, cause?: unknown): void {
    const names = [...new Set([...this.#target.key, ...cells.keys()])].filter((name) => cells.get(name));
    const shown = names
      .slice(0, 4)
      .map((name) => `${name.slice(0, 40)}: ${cells.get(name)?.text.slice(0, 80)}`);
    const message = `The row {${shown.join(', ')}} was not written to ${this.#database?.label}: ${reason.slice(0, 400)}`;
    this.#setup.context.reporter.report(new SilklineError('ROW_REFUSED', message, { cause }));
  }

  async #withErrorContext(step: () => Promise<unknown>): Promise<void> {
    try {
      await step();
    } catch (error) {
      throw wrapError(error, 'DATABASE_FAILED', `Cannot write to ${this.#database?.label}`);
    }
  }
}

/** Creates the feed for a `postgres://` or `sqlite:` target. */
export function databaseFeed(feedTarget: FeedTarget, setup: FeedSetup): Feed {
  return new DatabaseFeed(feedTarget, setup);
}
