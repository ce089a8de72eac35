import { messageOf } from '../base/error.js';
import type { Stats } from '../base/stats.js';
import type { JobFailure } from '../contracts/failures.js';
import type { RetryInput } from '../contracts/kept-failures.js';
import { type Json, restoreValue, storeValue } from './stored-value.js';

/** A failure other than a frontier's request, as every kind of job stores it. */
export interface KeptFailure {
  failure: JobFailure;
  retry?: Json;
  /** Set where one record stands for several losses of a format 1 job, which only counted them. */
  count?: number;
}

export function keptText(failure: JobFailure, retry: RetryInput | undefined): string {
  let { message } = failure;
  try {
    if (retry) return JSON.stringify({ failure, retry: storeValue(retry, 'the data needed for a retry') });
  } catch (error) {
    message += ` ${messageOf(error)}`;
  }
  return JSON.stringify({ failure: { ...failure, message, retryable: false } });
}

export function retryInputOf(retry: Json): RetryInput {
  return restoreValue(retry) as RetryInput;
}

/** Collects the oldest of any number of failures, in bounded memory. */
export class OldestFailures {
  readonly #limit: number;
  #failures: JobFailure[] = [];

  constructor(limit: number) {
    this.#limit = limit;
  }

  add(failure: JobFailure): void {
    if (this.#failures.push(failure) > this.#limit * 2) this.#failures = this.list();
  }

  list(): JobFailure[] {
    return this.#failures.sort((a, b) => a.at - b.at).slice(0, this.#limit);
  }
}

/** What the stats of a format 1 job show to be lost, by id. Such a job did not keep the items and files themselves. */
export function lossesOfFormat1({
  errorsByCode = {},
  counters = {},
}: Partial<Stats>): [string, KeptFailure][] {
  const errors = (...codes: string[]): number =>
    codes.reduce((sum, code) => sum + (errorsByCode[code]?.count ?? 0), 0);
  const filtered = errors('EXTENSION_REFUSED', 'TYPE_REFUSED', 'IMAGE_TOO_SMALL');
  const losses = [
    ['item', 'ITEM_FAILED', errors('ITEM_FAILED', 'UNEXPORTABLE_ITEM', 'ROW_REFUSED')],
    ['file', 'MEDIA_FAILED', (counters.filesFailed ?? 0) + (counters.imagesFailed ?? 0) - filtered],
  ] as const;
  return losses
    .filter(([, , count]) => count > 0)
    .map(([kind, code, count]) => {
      const message = `An earlier release of Silkline ran this job, and did not keep the ${kind}s that failed: ${count}.`;
      const failure = { kind, url: '', method: '', code, message, at: Date.now(), retryable: false as const };
      return [`format 1 ${kind}`, { failure, count }];
    });
}
