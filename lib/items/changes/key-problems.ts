import { describe } from '../../base/check.js';
import { SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import type { RunContext } from '../../core/context.js';

/** Reports the items whose key does not identify them. Each kind of problem is logged once, and counted every time. */
export class KeyProblems {
  readonly #context: RunContext;
  readonly #keyNames: readonly string[];
  #reportedMissing = false;

  constructor(context: RunContext, keyNames: readonly string[]) {
    this.#context = context;
    this.#keyNames = keyNames;
  }

  /** The item may be a known one that has lost its key, so the crawl counts as incomplete. */
  missing(item: object): void {
    const { stats, failures, fieldShares } = this.#context;
    stats.count('itemsWithoutKey');
    if (this.#reportedMissing) return;
    this.#reportedMissing = true;
    const message = `An item has no value for ${this.#label}, so it cannot be compared, and is passed on as added. Choose a key that every item has. The item is ${describe(item)}.`;
    const error = new SilklineError('MISSING_KEY', message, { url: fieldShares.pageOf(item) });
    failures.report(error, { kind: 'other', key: 'onlyChanged without a key' });
  }

  shared(item: object): void {
    const { stats, reporter, fieldShares } = this.#context;
    stats.count('itemsWithSharedKey');
    const page = fieldShares.pageOf(item);
    const message = `Items that differ have the same value for ${this.#label}. Choose a key that tells them apart, such as several fields.${page ? ` One of them is from ${redact(page)}` : ''}`;
    reporter.warnOnce('onlyChanged shared key', message);
  }

  get #label(): string {
    return this.#keyNames.length > 0 ? `the key "${this.#keyNames.join(', ')}"` : 'the key';
  }
}
