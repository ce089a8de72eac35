import type { RunContext } from '../core/context.js';
import type { Fields } from '../model/item.js';

/**
 * An item after its fields have been selected, renamed and serialized. It may be the item itself, so never modify it.
 */
export type Row = Readonly<Record<string, unknown>>;

/** What a feed needs besides its target. */
export interface FeedSetup {
  /** A feed calls `report` for one bad row, and `fail` for an error in the background, which no caller could catch. */
  readonly context: RunContext;
  /** The columns of the `fields` option, under their exported names. */
  readonly fields: Fields | undefined;
  /** Whether to replace the target's contents. Always false when a job resumes. */
  readonly overwrite: boolean;
}

/**
 * Writes to one target of `writeTo`. The order of calls is `open`, `start`, any number of `write` and `checkpoint`,
 * then `close`. An exception ends the run, unless `write` throws it because of one row's values.
 */
export interface Feed {
  /**
   * Connects, and throws if the target is not writable. Must change nothing, because another target may still fail to
   * open.
   */
  open(): Promise<void>;
  /**
   * Creates or empties the target, once all targets have opened. Runs again if the process is killed right after it.
   */
  start(): Promise<void>;
  /**
   * Writes a row. The item may be modified after this returns, so the feed must not keep the row. `fields` are the
   * selected fields, or else the declared ones, and are the same object for all rows of one item type. If this returns
   * a promise, the next row waits for it. A rejected row is reported as an error of the run.
   */
  write(row: Row, fields: Fields | undefined): Promise<void> | undefined;
  /** Resolves when every row so far is durable. */
  checkpoint(): Promise<void>;
  /**
   * Flushes and releases the target. Always runs after `open` was called, even if `open` threw or `start` never ran.
   */
  close(reason: string): Promise<void>;
}
