import { createHash, randomUUID } from 'node:crypto';
import type { SilklineError } from '../base/error.js';
import type { Stats } from '../base/stats.js';
import type { EventBus } from '../contracts/events.js';
import { countMissing, type JobFailure } from '../contracts/failures.js';
import type { JobRef } from '../contracts/job.js';
import type { Reporter } from '../contracts/reporter.js';

/** What was lost, apart from a request. The frontier keeps failed requests. */
export interface Loss {
  kind: NonNullable<JobFailure['kind']>;
  /** Losses with the same key count as one. */
  key?: string;
}

interface Parts {
  readonly stats: Stats;
  readonly events: EventBus;
  readonly reporter: Reporter;
  readonly signal: AbortSignal;
  readonly jobRef: JobRef;
}

function idOf(key: string): string {
  return createHash('sha256').update(key).digest().toString('base64url', 0, 12);
}

/** Counts the items, files and other things that the run was asked for and has lost. */
export class Failures {
  /** How many items this process has lost. */
  lostItems = 0;
  /** How many rows the feeds of this process have accepted. */
  rowsWritten = 0;
  readonly #parts: Parts;
  readonly #keyed: Set<string> = new Set();

  constructor(parts: Parts) {
    this.#parts = parts;
    // A database refuses a row some time after its feed has accepted it.
    parts.events.on('error', (error) => {
      if (error.code !== 'ROW_REFUSED') return;
      this.rowsWritten--;
      this.keep(error, { kind: 'item' });
    });
  }

  /** Reports the error, and records what it has cost. */
  report(error: SilklineError, loss: Loss): void {
    this.keep(error, loss);
    this.#parts.reporter.report(error);
  }

  /** Records the cost of an error that is reported elsewhere. */
  keep({ code }: SilklineError, { kind, key }: Loss): void {
    const { stats, signal } = this.#parts;
    const id = key === undefined ? randomUUID() : idOf(key);
    if (signal.aborted || this.#keyed.has(id)) return;
    if (key !== undefined) this.#keyed.add(id);
    if (kind === 'item') this.lostItems++;
    countMissing(stats.missing, { kind, code });
  }
}
