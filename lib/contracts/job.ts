import type { Missing } from '../base/stats.js';
import type { CrawlRequest } from '../model/request.js';
import type { DepthStore } from './depths.js';
import type { Frontier } from './frontier.js';
import type { SharedLimits } from './host-limits.js';
import type { KeptFailures } from './kept-failures.js';

/** A named map whose changes join the next checkpoint. A `Map` is one. */
export interface Table<T> {
  get(key: string): T | undefined;
  has(key: string): boolean;
  /** The value is read at the next checkpoint, so set it again after changing it later than that. */
  set(key: string, value: T): unknown;
  delete(key: string): unknown;
  entries(): Iterable<[string, T]>;
}

/** For each origin, the URL of a page that it has answered. A later run probes the origin with it. */
export interface AnsweredPages {
  get(origin: string): string | undefined | Promise<string | undefined>;
  set(origin: string, url: string): unknown;
}

/** Where a run keeps its frontier and state: in memory, in a folder or in Redis. */
export interface Job {
  readonly frontier: Frontier;
  readonly depths: DepthStore;
  /** Whether it outlives the process. Only then are there checkpoints. */
  readonly durable: boolean;
  /** Whether its tables hold an earlier run's state. */
  readonly resumed: boolean;
  /** Whether an earlier run finished it and nothing has been queued again. */
  readonly finished: boolean;
  /** Host limits that hold across workers. */
  readonly sharedLimits?: SharedLimits;
  /** Set by a job whose tables do not outlive the process. Any other job keeps these in its table `answered`. */
  readonly answeredPages?: AnsweredPages;
  /** The items and files that failed. Only a durable job keeps them. */
  readonly kept?: KeptFailures;
  table<T>(name: string): Table<T>;
  /** Throws NOT_STORABLE, naming `what`, if the job cannot keep `value`. The frontier's `add` does so for requests. */
  checkStorable(value: unknown, what: string): void;
  /** Resolves true when this process is to read `start`, and false once it has been read to its end. */
  acquireStart(): Promise<boolean>;
  /**
   * A group has been yielded, inside the group `parent` if there is one. `origin` is the leased request whose
   * callback did so, the id of the group whose `onDone` did, or nothing for `start`. Its counts live in this
   * process, which matters to a job that several workers share.
   */
  groupOpened?(id: string, parent: string | undefined, origin: CrawlRequest | string | undefined): void;
  /** The run hands out no more: give back what was fetched ahead. */
  stopping?(): void;
  /** The group's `onDone` has finished. `held` is its record, if a retry of its requests is to open it again. */
  groupClosed?(id: string, held?: object): void;
  /** Counts the committed failures of all workers. Only a shared job has this: any other has the counts in its stats. */
  countMissing?(): Promise<Missing>;
  /** Captures every change so far synchronously, and resolves when they are durable. The commit is atomic. */
  commit(): Promise<void>;
  /** Records that the crawl is complete and its feeds are closed. */
  finish(): Promise<void>;
  /** Releases locks and connections. Changes that were not committed are lost. */
  close(): Promise<void>;
}

/** Gives the run's job to the parts that are built before the job is open. */
export interface JobRef {
  /** The job. It is open from the open hooks on; reading this earlier throws. */
  readonly current: Job;
  /** The job, or `undefined` while it is not open. */
  readonly ifOpen: Job | undefined;
}
