import { plainValue } from '../base/plain-value.js';
import { fingerprintOfText } from '../model/fingerprint.js';

/** How many items of one page are remembered. The copies stay in memory until its callback ends. */
const MAX_ITEMS = 1000;
const TIMESTAMP: RegExp = /"\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z"/g;

/** Timestamps are left out, because many items carry the time of the crawl. Jobs store this hash, so never change it. */
function hashOf(item: object): string | undefined {
  try {
    const text = JSON.stringify(plainValue(item)).replace(TIMESTAMP, '');
    return Buffer.from(fingerprintOfText(text), 'latin1').toString('base64url', 0, 9);
  } catch {
    // Such an item cannot have been written either.
    return undefined;
  }
}

/** The items that a page has yielded. If its callback throws, a job keeps their hashes, and a retry leaves them out. */
export class YieldedItems {
  readonly #earlier: readonly string[];
  /** The earlier hashes that no item of this try has matched yet. Equal items each need a match of their own. */
  readonly #unmatched: string[];
  /** Shallow copies, because a stage may change an item. Hashing waits for a failure, which most pages never have. */
  readonly #copies: object[] = [];

  constructor(earlier: readonly string[] = []) {
    this.#earlier = earlier;
    this.#unmatched = [...earlier];
  }

  /** Notes the item. Returns false if an earlier try of the request has already yielded it. */
  add(item: object): boolean {
    const at = this.#unmatched.length > 0 ? this.#unmatched.indexOf(hashOf({ ...item }) ?? '') : -1;
    if (at >= 0) this.#unmatched.splice(at, 1);
    else if (this.#copies.length < MAX_ITEMS) this.#copies.push({ ...item });
    return at < 0;
  }

  /** The hashes of the items of all tries. */
  hashes(): string[] {
    return [...this.#earlier, ...this.#copies.flatMap((copy) => hashOf(copy) ?? [])];
  }
}
