import { createHash, randomUUID } from 'node:crypto';
import { SilklineError } from '../base/error.js';
import type { Stats } from '../base/stats.js';
import { redact } from '../base/terminal-text.js';
import type { EventBus } from '../contracts/events.js';
import { countMissing, type JobFailure } from '../contracts/failures.js';
import type { JobRef } from '../contracts/job.js';
import type { ItemOrigin, RetryInput } from '../contracts/kept-failures.js';
import type { Reporter } from '../contracts/reporter.js';
import { declarationIdOf } from '../model/declarations.js';
import { fieldsOf } from '../model/item.js';
import type { Delivery } from './delivery.js';
import { type RetryStage, RetryStages } from './retry-stages.js';

/** The item, file or other result that was lost through an error. A failed request is kept by the frontier instead. */
export interface Loss extends Partial<Pick<JobFailure, 'kind' | 'method'>> {
  /** Losses with the same key count as one. */
  key?: string;
  /** How to try it again. Without this, a job only lists it. */
  retry?: Omit<RetryInput, 'stage' | 'declaration'> & { stage: RetryStage };
}

interface Parts {
  readonly stats: Stats;
  readonly events: EventBus;
  readonly reporter: Reporter;
  readonly signal: AbortSignal;
  readonly jobRef: JobRef;
  readonly delivery: Delivery;
}

function idOf(key: string): string {
  return createHash('sha256').update(key).digest().toString('base64url', 0, 12);
}

function failureFor({ code, message, url }: SilklineError, { kind, method = '', retry }: Loss): JobFailure {
  const itemUrl: unknown = retry?.item && Object.getOwnPropertyDescriptor(retry.item, 'url')?.value;
  const shown = redact(url ?? (typeof itemUrl === 'string' ? itemUrl : '')).slice(0, 2000);
  return { kind, url: shown, method, code, message: redact(message).slice(0, 2000), at: Date.now() };
}

/** Counts the items, files and other things that the run was asked for and has lost, and keeps them in its job. */
export class Failures {
  /** How many items this process has lost. */
  lostItems = 0;
  /** How many rows the feeds of this process have accepted. */
  rowsWritten = 0;
  /** Rises with every change that a checkpoint has to commit. */
  changes = 0;
  readonly stages: RetryStages = new RetryStages();
  /** Set by a media stage, so that an item that fails before that stage keeps the base of its relative URLs. */
  originOf: ((item: object) => ItemOrigin | undefined) | undefined;
  /** The origins of the items that are being retried. */
  readonly restoredOrigins: WeakMap<object, ItemOrigin> = new WeakMap();
  readonly #parts: Parts;
  /** The ids of this run's losses that have a key. */
  readonly #keyed: Set<string> = new Set();

  constructor(parts: Parts) {
    this.#parts = parts;
    // A database refuses a row some time after its feed has accepted it.
    parts.events.on('error', (error) => {
      if (error.code !== 'ROW_REFUSED') return;
      this.rowsWritten--;
      this.keep(error, { kind: 'item' });
    });
    parts.delivery.onGap(({ loss }) => {
      if (!loss) return;
      const error = new SilklineError('RECORDS_MISSING', loss.message, { url: loss.url });
      this.keep(error, { kind: 'other', key: `records ${loss.url}` });
    });
  }

  /** Reports the error, and records the loss. */
  report(error: SilklineError, loss: Loss): void {
    this.keep(error, loss);
    this.#parts.reporter.report(error);
  }

  /** Records the loss, for an error that is reported elsewhere. */
  keep(error: SilklineError, loss: Loss): void {
    const { stats, signal, jobRef } = this.#parts;
    const id = loss.key === undefined ? randomUUID() : idOf(loss.key);
    if (signal.aborted || this.#has(id)) return;
    const failure = failureFor(error, loss);
    if (loss.key !== undefined) this.#keyed.add(id);
    if (loss.kind === 'item') {
      this.lostItems++;
      this.#parts.delivery.lost(loss.retry?.item, loss.retry?.stage);
    }
    countMissing(stats.missing, failure);
    jobRef.ifOpen?.kept?.add(id, failure, loss.retry && this.#inputOf(loss.retry));
    this.changes++;
  }

  /** Removes the loss with this key, if there is one, because a later try has succeeded. */
  repaired(kind: JobFailure['kind'], key: string): void {
    const id = idOf(key);
    if (this.#has(id)) this.remove(id, { kind, code: '' });
  }

  remove(id: string, failure: Pick<JobFailure, 'kind' | 'code'>): void {
    const { stats, jobRef } = this.#parts;
    // A worker of a shared job has counted only its own failures.
    if (this.#keyed.delete(id) || !jobRef.current.countMissing) countMissing(stats.missing, failure, -1);
    jobRef.current.kept?.delete(id);
    this.changes++;
  }

  #has(id: string): boolean {
    return this.#keyed.has(id) || this.#parts.jobRef.ifOpen?.kept?.has(id) === true;
  }

  #inputOf({ stage, item, origin, details }: NonNullable<Loss['retry']>): RetryInput {
    const fields = item && fieldsOf(item);
    return {
      stage: this.stages.idOf(stage),
      item,
      declaration: fields && declarationIdOf(fields),
      origin: origin ?? (item && this.originOf?.(item)),
      details,
    };
  }
}
