import type { SilklineError } from '../base/error.js';
import type { Fingerprint } from '../model/fingerprint.js';
import type { CrawlRequest } from '../model/request.js';

/**
 * The requests that wait. No method blocks: a frontier on disk or over a network answers from what it has in memory,
 * and calls its listener when it knows more.
 */
export interface Frontier {
  /**
   * Queues a request, unless `key` or `exact` has been seen: then it tells the listener, now or later. `exact` is the
   * fingerprint of the whole URL, if `key` leaves a part of it out. It is marked as seen only if `key` is new.
   */
  add(request: CrawlRequest, key: Fingerprint | undefined, exact?: Fingerprint): void;
  /** Marks `key` as seen. False if it already was, unless by an earlier claim of the same `owner`. */
  claim(key: Fingerprint, owner: Fingerprint): boolean | Promise<boolean>;
  /** The best request whose host can start now. Each lease is a new object, with `headers` of its own. */
  lease(): CrawlRequest | undefined;
  /** The leased request is finished, and what it yielded has been added. `failure` says that it failed for good. */
  ack(request: CrawlRequest, failure?: SilklineError): void;
  /** The leased request was not worked on and waits again. */
  release(request: CrawlRequest): void;
  /** `start` has been read to its end. */
  endStart(): void;
  /** How many requests wait. */
  readonly size: number;
  /** How many of them are due for one host. A frontier that would have to search for the answer leaves this out. */
  sizeOf?(host: string): number;
  /** How many of them came from `start`. */
  readonly startSize: number;
  /** Nothing waits, and nothing that other workers hold can add more. */
  readonly drained: boolean;
}

/** What a frontier tells its run. */
export interface FrontierListener {
  /** `lease`, `startSize` or `drained` may have a new answer. */
  wake(): void;
  duplicate(request: CrawlRequest): void;
}
