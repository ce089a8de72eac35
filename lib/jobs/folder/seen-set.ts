import type { Fingerprint } from '../../model/fingerprint.js';
import { RecentFingerprints } from '../recent-fingerprints.js';
import { seenKey, spaces } from './keys.js';
import type { Store } from './store.js';

const CACHE_SIZE = 250_000;

/** The seen fingerprints in a store. Most links are duplicates, so recent fingerprints are cached in memory. */
export class SeenSet {
  readonly #store: Store;
  readonly #recent: RecentFingerprints = new RecentFingerprints(CACHE_SIZE);

  constructor(store: Store) {
    this.#store = store;
  }

  has(key: Fingerprint): boolean {
    if (this.#recent.has(key)) return true;
    if (this.#store.get(spaces.seen, seenKey(key)) === undefined) return false;
    this.#recent.add(key);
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
    this.#recent.add(key);
  }
}
