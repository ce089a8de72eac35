import type { JobFailure } from '../../contracts/failures.js';
import type { Table } from '../../contracts/job.js';
import type { KeptFailures, RetryInput } from '../../contracts/kept-failures.js';
import { type KeptFailure, keptText, retryInputOf } from '../kept-failure.js';

/** The table that holds each `KeptFailure` as JSON text. */
export const FAILURES_TABLE = 'failures';

/** The failed items and files of a job folder. */
export class FolderFailures implements KeptFailures {
  readonly #table: Table<string>;
  #toRetry: string[] = [];

  constructor(table: Table<string>) {
    this.#table = table;
  }

  has(id: string): boolean {
    return this.#table.has(id);
  }

  add(id: string, failure: JobFailure, retry: RetryInput | undefined): void {
    this.#table.set(id, keptText(failure, retry));
  }

  delete(id: string): void {
    this.#table.delete(id);
  }

  /** Chooses the failures to retry, oldest first, so that one that fails again is not tried twice. Returns how many. */
  chooseForRetry(): number {
    const found: [id: string, at: number][] = [];
    for (const [id, text] of this.#table.entries()) {
      const { failure, retry }: KeptFailure = JSON.parse(text);
      if (retry) found.push([id, failure.at]);
    }
    this.#toRetry = found.sort(([, a], [, b]) => a - b).map(([id]) => id);
    return found.length;
  }

  async *toRetry(): ReturnType<KeptFailures['toRetry']> {
    for (const id of this.#toRetry.splice(0)) {
      const { failure, retry }: Partial<KeptFailure> = JSON.parse(this.#table.get(id) ?? '{}');
      if (failure && retry) yield [id, failure, retryInputOf(retry)];
    }
  }
}
