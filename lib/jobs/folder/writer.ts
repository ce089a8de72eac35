import type { Change, Changes } from './changes.js';
import { checkFreeSpace, type Environment, rangeOf } from './environment.js';
import { mayBeReplaced, serialKey, spaces } from './keys.js';

/** Limits memory use: lmdb keeps a transaction's pages in memory, and each change may touch a different page. */
const CHANGES_PER_TRANSACTION = 8000;

/**
 * Writes changes to disk. Changes that do not fit in one transaction are written ahead of their commit, in slices. Each
 * slice's transaction includes an undo record. The commit removes all undo records atomically, so any that a later run
 * finds belong to uncommitted changes.
 */
export class Writer {
  readonly #db: Environment;
  readonly #folder: string;
  #undoRecords = 0;

  constructor(db: Environment, folder: string) {
    this.#db = db;
    this.#folder = folder;
  }

  /**
   * Undoes what an earlier run wrote ahead. It goes newest first, because several slices can change one key. Each
   * record is applied and removed in one transaction, so a kill during recovery does no harm.
   */
  recover(): void {
    const db = this.#db;
    for (const record of [...db.getKeys(rangeOf(spaces.undo))].reverse()) {
      const earlier = JSON.parse(db.get(record) as string) as (string | [string, string])[];
      db.transactionSync(() => {
        for (const entry of earlier) {
          if (typeof entry === 'string') db.removeSync(entry);
          else db.putSync(...entry);
        }
        db.removeSync(record);
      });
    }
  }

  /** Writes synchronously, which slows down a callback that yields requests faster than the disk can store them. */
  writeAhead(changes: Changes): void {
    checkFreeSpace(this.#folder, changes.bytes);
    let slice: Change[] = [];
    for (const change of changes.sorted()) {
      if (slice.push(change) < CHANGES_PER_TRANSACTION) continue;
      this.#writeSlice(slice);
      slice = [];
    }
    if (slice.length > 0) this.#writeSlice(slice);
  }

  /** Commits `changes`, the summary and everything written ahead, in one transaction on lmdb's own thread. */
  async commit(changes: Changes, summary: string): Promise<void> {
    const db = this.#db;
    const { lastPageNumber } = db.getStats() as { lastPageNumber: number };
    const fits = Math.min(changes.count, lastPageNumber) <= CHANGES_PER_TRANSACTION;
    if (fits) checkFreeSpace(this.#folder, changes.bytes);
    else this.writeAhead(changes);
    try {
      await db.batch(() => {
        for (const [key, value] of fits ? changes.sorted() : []) {
          if (value === undefined) db.remove(key);
          else db.put(key, value);
        }
        while (this.#undoRecords > 0) db.remove(spaces.undo + serialKey(--this.#undoRecords));
        db.put(spaces.summary, summary);
      });
    } catch (error) {
      // lmdb reports the real cause through a rejected promise.
      await (error as { commitError?: Promise<never> }).commitError;
      throw error;
    }
    db.resetReadTxn();
  }

  #writeSlice(slice: Change[]): void {
    const db = this.#db;
    db.transactionSync(() => {
      const earlier = slice.map(([key, value]) => {
        const before = value === undefined || mayBeReplaced(key) ? db.get(key) : undefined;
        if (value === undefined) db.removeSync(key);
        else db.putSync(key, value);
        return before === undefined ? key : [key, before];
      });
      db.putSync(spaces.undo + serialKey(this.#undoRecords++), JSON.stringify(earlier));
    });
  }
}
