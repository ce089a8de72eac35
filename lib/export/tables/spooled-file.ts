import { messageOf, SilklineError } from '../../base/error.js';
import type { RunContext } from '../../core/context.js';
import type { Fields } from '../../model/item.js';
import type { Row } from '../feed.js';
import type { OutputFile } from '../files/feed-file.js';
import { replaceFile } from '../files/replace-file.js';
import type { FileState } from '../files/state.js';
import type { FeedTarget } from '../targets.js';
import { declaredColumns } from './spool-format.js';
import { MAX_COLUMNS, OVERFLOW_COLUMN, SpoolReader } from './spool-reader.js';

/** Converts a spool to the file at `path`. May return the number of cut cells by column. */
export type Converter = (
  spool: SpoolReader,
  path: string,
) => Promise<ReadonlyMap<string, number> | undefined>;

/** What the files of one Parquet or xlsx feed have in common. */
export interface SpooledSetup {
  target: FeedTarget;
  context: RunContext;
  /** The columns of the `fields` option. */
  fields: Fields | undefined;
  convert: Converter;
}

/**
 * One Parquet or xlsx file of a feed. Rows go to a spool, which is synced and truncated like any other feed file. The
 * file itself is only ever replaced by a complete one, so a kill during the conversion damages nothing.
 */
export class SpooledFile implements OutputFile {
  readonly path: string;
  readonly #spool: OutputFile;
  readonly #state: FileState;
  readonly #setup: SpooledSetup;

  constructor(path: string, spool: OutputFile, state: FileState, setup: SpooledSetup) {
    this.path = path;
    this.#spool = spool;
    this.#state = state;
    this.#setup = setup;
  }

  get isOpen(): boolean {
    return this.#spool.isOpen;
  }

  /** The spool is always truncated, because whatever lies beyond the state was left by a killed run. */
  open(): void {
    this.#spool.open(true);
  }

  add(row: Row, fields: Fields | undefined): void {
    this.#spool.add(row, fields);
  }

  sync(): void {
    this.#spool.sync();
  }

  async close(): Promise<void> {
    const { target, context, fields, convert } = this.#setup;
    await this.#spool.close();
    const reader = new SpoolReader(this.#spool.path, fields && declaredColumns(fields));
    const cut = await replaceFile(this.path, (tempPath) => convert(reader, tempPath)).catch((cause) => {
      const message = `Cannot write to ${this.path}: ${messageOf(cause).replace(/\.$/, '')}. The items are kept in ${this.#spool.path}`;
      throw new SilklineError('FEED_FAILED', message, { cause });
    });
    if (cut?.size) this.#reportCut(cut);
    if (reader.overflowed) {
      context.log.warn(
        `${target.label} would have ${MAX_COLUMNS} columns or more. The last fields are in the column "${OVERFLOW_COLUMN}", as JSON.`,
      );
    }
  }

  #reportCut(cut: ReadonlyMap<string, number>): void {
    const { target, context } = this.#setup;
    const count = [...cut.values()].reduce((sum, each) => sum + each);
    // A resumed job converts the rows of its earlier runs again, and its stats already count their cells.
    context.stats.count('cellsCut', count - (this.#state.cellsCut ?? 0));
    this.#state.cellsCut = count;
    const names = [...cut.keys()].slice(0, 5).map((name) => JSON.stringify(name.slice(0, 60)));
    context.log.warn(
      `${count} ${count === 1 ? 'cell was' : 'cells were'} cut to Excel's limit of 32,767 characters in ${target.label}, under ${names.join(', ')}. Other formats keep the whole text.`,
    );
  }
}
