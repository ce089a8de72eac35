/** A request of the page that has no answer yet. */
export interface PendingRequest {
  readonly url: string;
  /** The resource type of the DevTools protocol, such as `Script`. */
  readonly type: string;
  /** Its position among the page's requests, from 0. */
  readonly index: number;
  /** Equal for requests that ask for the same thing. */
  readonly key: string;
  /** Whether the page has made the same request twice before. */
  readonly isPoll: boolean;
  /** Whether it has had to wait for our own host limits. */
  wasHeld: boolean;
}

/** Timestamps and random fractions, which a page adds to a URL to get past caches. */
const CACHE_BUSTER = /\b1\d{9}(\d{3})?\b|\b0\.\d{8,}/g;
/** Waiting for host limits extends a deadline by at most this factor, or by `MIN_EXTENSION` if that is more. */
const MAX_EXTENSION_FACTOR = 9;
const MIN_EXTENSION = 60_000;

/** Tracks the requests of one page, and keeps a clock that stands still while they wait for our own host limits. */
export class PageActivity {
  readonly pending: Set<PendingRequest> = new Set();
  /** How many requests the page has made. */
  count = 0;
  /** How many of them were not polls. */
  distinct = 0;
  /** When a request that is not a poll last ended. */
  lastActive = 0;
  readonly #timesSeen: Map<string, number> = new Map();
  #held = 0;
  #heldSince = 0;
  #heldTime = 0;

  /** `identity` is equal for requests that ask for the same thing. */
  begin(url: string, type: string, identity: string): PendingRequest {
    const key = identity.replace(CACHE_BUSTER, '');
    const times = this.#timesSeen.get(key) ?? 0;
    this.#timesSeen.set(key, times + 1);
    const request = { url, type, key, index: this.count++, isPoll: times >= 2, wasHeld: false };
    if (!request.isPoll) this.distinct++;
    this.pending.add(request);
    return request;
  }

  end(request: PendingRequest): void {
    if (this.pending.delete(request) && !request.isPoll) this.lastActive = performance.now();
  }

  /** Stops the clock until `wait` settles. A poll does not stop it, because a page could poll for ever. */
  hold(request: PendingRequest, wait: Promise<unknown>): void {
    if (request.isPoll) return;
    request.wasHeld = true;
    if (this.#held++ === 0) this.#heldSince = performance.now();
    const release = (): void => {
      if (--this.#held === 0) this.#heldTime += performance.now() - this.#heldSince;
    };
    wait.then(release, release);
  }

  /** Starts a countdown on this clock. The returned function gives the milliseconds that are left. */
  countdown(ms: number): () => number {
    const end = this.#now() + ms;
    const latest = performance.now() + ms + Math.max(ms * MAX_EXTENSION_FACTOR, MIN_EXTENSION);
    return () => Math.min(end - this.#now(), latest - performance.now());
  }

  #now(): number {
    return (this.#held > 0 ? this.#heldSince : performance.now()) - this.#heldTime;
  }
}
