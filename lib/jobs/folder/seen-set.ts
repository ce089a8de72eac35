import { FingerprintSet } from '../../frontier/fingerprint-set.js';
import type { Fingerprint } from '../../model/fingerprint.js';
import { seenKey, spaces } from './keys.js';
import type { Store } from './store.js';

const MOST_RECENT = 250_000;

/** The fingerprints in a store. Most links are duplicates, so those that were met lately are answered from memory. */
export class SeenSet {
  readonly #store: Store;
  #recent: FingerprintSet = new FingerprintSet();
  #recentCount = 0;

  constructor(store: Store) {
    this.#store = store;
  }

  has(key: Fingerprint): boolean {
    if (this.#recent.has(key)) return true;
    if (this.#store.get(spaces.seen, seenKey(key)) === undefined) return false;
    this.#remember(key);
    return true;
  }

  /** Returns false if it was there already. */
  add(key: Fingerprint): boolean {
    if (this.has(key)) return false;
    this.put(key);
    return true;
  }

  /** Adds a fingerprint that is known to be new. */
  put(key: Fingerprint): void {
    this.#store.set(spaces.seen, seenKey(key), '');
    this.#remember(key);
  }

  #remember(key: Fingerprint): void {
    if (++this.#recentCount % MOST_RECENT === 0) this.#recent = new FingerprintSet();
    this.#recent.add(key);
  }
}
