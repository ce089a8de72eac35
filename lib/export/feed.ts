import type { RunContext } from '../core/context.js';
import type { Fields } from '../model/item.js';

/** An item as it is exported: filtered, with its fields chosen, renamed and serialized. Never change it. */
export type Row = Readonly<Record<string, unknown>>;

/** What a feed is made from, besides its target. */
export interface FeedSetup {
  /** For `report` (one bad row), `fail` (a fault while nobody waits for the feed), `log` and `job`. */
  readonly context: RunContext;
  /** The columns of the `fields` option, under their exported names. */
  readonly fields: Fields | undefined;
  /** Whether to replace what the target holds. Never set when a job resumes. */
  readonly overwrite: boolean;
}

/** One target of `writeTo`. An exception from any method ends the run. */
export interface Feed {
  /** Connects, and throws if the target cannot be written. Changes nothing: another target may yet be refused. */
  open(): Promise<void>;
  /** Every target has opened, so now create or empty this one. A kill right after it makes it run again. */
  start(): Promise<void>;
  /**
   * Takes a row, whose item may change once this returns. `fields` are the chosen or else the declared ones, the same
   * object for all rows of a kind. A promise holds the next row back. A row that is refused goes to `run.report`.
   */
  write(row: Row, fields: Fields | undefined): Promise<void> | undefined;
  /** Resolves when every row so far is durable. */
  checkpoint(): Promise<void>;
  /** Writes what is left and lets go. Runs once `open` has been called, even if that threw or `start` never ran. */
  close(reason: string): Promise<void>;
}
