import { FingerprintSet } from '../frontier/fingerprint-set.js';
import type { Fingerprint } from '../model/fingerprint.js';

/**
 * A cache of seen fingerprints, which empties itself when it is full. It holds up to millions of entries, so it uses
 * the compact `FingerprintSet` instead of a `RecentMap`.
 */
export class RecentFingerprints {
  readonly #capacity: number;
  #fingerprints: FingerprintSet = new FingerprintSet();
  #size = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  has(key: Fingerprint): boolean {
    return this.#fingerprints.has(key);
  }

  add(key: Fingerprint): void {
    if (this.#size === this.#capacity) this.clear();
    if (this.#fingerprints.add(key)) this.#size++;
  }

  clear(): void {
    this.#fingerprints = new FingerprintSet();
    this.#size = 0;
  }
}
