import { withoutFragment } from '../base/url.js';
import { type Fingerprint, fingerprintOf } from '../model/fingerprint.js';
import type { CrawlRequest } from '../model/request.js';

const KEPT = 2048;

/** Fingerprints of the latest plain links. Most of a page's links are on the page before it too, and hashing is slow. */
export class RecentKeys {
  #young: Map<string, Fingerprint> = new Map();
  #old: Map<string, Fingerprint> = new Map();

  of(request: CrawlRequest): Fingerprint {
    const { method, body, session, overrides } = request;
    if (method !== 'GET' || body || session !== undefined || overrides?.render) return fingerprintOf(request);
    const url = withoutFragment(request.url);
    let key = this.#young.get(url);
    if (key !== undefined) return key;
    key = this.#old.get(url) ?? fingerprintOf(request);
    if (this.#young.size === KEPT) [this.#old, this.#young] = [this.#young, new Map()];
    this.#young.set(url, key);
    return key;
  }
}
