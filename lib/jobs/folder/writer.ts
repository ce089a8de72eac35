import type { Change, Changes } from './changes.js';
import { checkRoom, type Environment, rangeOf } from './environment.js';
import { mayBeReplaced, serialKey, spaces } from './keys.js';

/** lmdb keeps a transaction's pages in private memory, and each change may touch a page of its own. */
const CHANGES_A_TRANSACTION = 8000;

/**
 * Puts changes on disk. More than one transaction can hold are written ahead of their commit, each slice with a
 * record of how to undo it. The commit removes those records, so any that a later run finds must be played back.
 */
export class Writer {
  readonly #db: Environment;
  readonly #folder: string;
  #undoRecords = 0;

  constructor(db: Environment, folder: string) {
    this.#db = db;
    this.#folder = folder;
  }

  /** Takes back what an earlier run wrote ahead. Being killed in the middle of this does no harm. */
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

  /** Blocks until it is done, which holds back a callback that yields faster than the disk can take. */
  writeAhead(changes: Changes): void {
    checkRoom(this.#folder, changes.bytes);
    let slice: Change[] = [];
    for (const change of changes.sorted()) {
      if (slice.push(change) < CHANGES_A_TRANSACTION) continue;
      this.#writeSlice(slice);
      slice = [];
    }
    if (slice.length > 0) this.#writeSlice(slice);
  }

  /** Makes `changes`, the summary and all that was written ahead count, on lmdb's own thread. */
  async commit(changes: Changes, summary: string): Promise<void> {
    const db = this.#db;
    const { lastPageNumber } = db.getStats() as { lastPageNumber: number };
    const fits = Math.min(changes.count, lastPageNumber) <= CHANGES_A_TRANSACTION;
    if (fits) checkRoom(this.#folder, changes.bytes);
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
      // lmdb gives the reason as a promise that it rejects.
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
