import { Readable } from 'node:stream';
import { describe } from '../base/check.js';
import { SilklineError, wrapError } from '../base/error.js';
import type { Log } from '../base/log.js';
import type { Stats } from '../base/stats.js';
import { hostOf } from '../base/url.js';
import type { JobRef } from '../contracts/job.js';
import type { Admission } from '../frontier/admission.js';
import type { OpenRequests } from '../frontier/open-requests.js';
import type { Scope } from '../frontier/scope.js';
import type { NewGroup, Run, Spider } from '../model/callback.js';
import { isNewGroup } from '../model/group.js';
import { warnOnReturn } from '../model/mistakes/items.js';
import { CrawlRequest, request } from '../model/request.js';
import { findCallback } from '../model/spider.js';
import type { Failures } from './failures.js';
import type { RunPhase } from './phase.js';
import { entriesOf, isStartStream } from './start-stream.js';

type Entries = Iterator<unknown> | AsyncIterator<unknown>;

/** What the reader of `start` needs. */
export interface StartParts {
  readonly spider: Spider;
  readonly log: Log;
  readonly stats: Stats;
  readonly failures: Failures;
  readonly phase: RunPhase;
  readonly jobRef: JobRef;
  readonly admission: Admission;
  readonly openRequests: OpenRequests;
  wake(): void;
  getRun(): Run;
}

function toRequest(entry: unknown): CrawlRequest | NewGroup {
  if (entry instanceof CrawlRequest || isNewGroup(entry)) return entry;
  if (typeof entry === 'string' || entry instanceof URL) return request(entry);
  const message = `"start" takes URLs and requests, but got ${describe(entry)}. Make a request with request(url, init).`;
  throw new SilklineError('INVALID_START', message);
}

function isSingle(start: unknown): boolean {
  return typeof start !== 'object' || !start || !(Symbol.iterator in start || Symbol.asyncIterator in start);
}

function isBlank(entry: unknown): boolean {
  return typeof entry === 'string' && entry.trim() === '';
}

/** A `start` that is a plain list is checked before the run begins, and its hosts count as named by the user from the beginning. */
export function checkStart(spider: Spider, scope: Scope): void {
  const { start } = spider;
  if (typeof start === 'function' || start instanceof Promise) return;
  for (const entry of Array.isArray(start) ? start : isSingle(start) ? [start] : []) {
    const given = isBlank(entry) ? undefined : toRequest(entry);
    if (!(given instanceof CrawlRequest)) continue;
    findCallback(spider, given.callback);
    scope.name(hostOf(given.url));
  }
}

/** Reads the spider's `start`, one entry each time that the source asks. */
export class StartReader {
  ended = false;
  /** Whether it is waiting for `start` to give the next entry. */
  waiting = true;
  /** Whether the entries are in memory anyway, so that reading ahead costs nothing and lets priorities count. */
  inMemory = false;
  readonly #parts: StartParts;
  readonly #onEntry: () => void;
  #entries: Entries | undefined;
  #stream: Readable | undefined;

  /** `onEntry` is called when an entry that had to be awaited has been taken. */
  constructor(parts: StartParts, onEntry: () => void) {
    this.#parts = parts;
    this.#onEntry = onEntry;
  }

  async begin(): Promise<void> {
    const { spider, jobRef, getRun } = this.#parts;
    const mustRead = await jobRef.current.acquireStart();
    try {
      const { start } = spider;
      if (mustRead && !this.ended) {
        this.#entries = this.#iterate(
          await (typeof start === 'function' ? start.call(spider, getRun()) : start),
        );
      }
      if (!mustRead || this.ended) this.close();
    } catch (error) {
      this.#fail(error);
    }
    this.waiting = false;
    this.#onEntry();
  }

  /** Reads one entry. True if that was done at once. */
  read(): boolean {
    if (this.ended || this.waiting) return false;
    try {
      const step = (this.#entries as Entries).next();
      if (!('then' in step)) {
        this.#take(step);
        return true;
      }
      this.waiting = true;
      step
        .then((result) => this.#take(result))
        .catch((error) => this.#fail(error))
        .then(() => {
          this.waiting = false;
          this.#onEntry();
        });
    } catch (error) {
      this.#fail(error);
    }
    return false;
  }

  /** Reads no more, and lets a generator run its `finally`. */
  close(): void {
    const entries = this.#entries;
    this.ended = true;
    this.#entries = undefined;
    this.#stream?.destroy();
    Promise.resolve()
      .then(() => entries?.return?.())
      .catch((error) => this.#parts.log.debug('"start" threw while it was being closed', error));
  }

  #iterate(start: unknown): Entries {
    this.inMemory = isSingle(start) || Array.isArray(start) || start instanceof Set;
    if (isSingle(start)) return [start].values();
    // Between two reads nothing else listens, and an error would end the process. The next read throws it.
    if (start instanceof Readable) this.#stream = start.on('error', () => {});
    if (isStartStream(start)) return entriesOf(start);
    const entries = start as Iterable<unknown> | AsyncIterable<unknown>;
    return Symbol.asyncIterator in entries ? entries[Symbol.asyncIterator]() : entries[Symbol.iterator]();
  }

  #take(step: IteratorResult<unknown>): void {
    const { phase, jobRef, admission, stats, failures } = this.#parts;
    if (phase.signal.aborted || (this.ended && step.done)) return;
    if (step.done) {
      if (step.value instanceof CrawlRequest || Array.isArray(step.value) || typeof step.value === 'string')
        warnOnReturn(this.#parts.getRun(), '"start"')(step.value);
      this.ended = true;
      jobRef.current.frontier.endStart();
      admission.endStart();
      return;
    }
    if (isBlank(step.value)) return;
    try {
      admission.start(toRequest(step.value));
    } catch (error) {
      // An invalid URL fails only its own entry. Any other error would repeat for every entry, so it fails `start`.
      if (!(error instanceof SilklineError) || error.code !== 'INVALID_URL') throw error;
      stats.failed++;
      failures.report(error, { kind: 'other', key: `start ${String(step.value)}` });
    }
  }

  #fail(thrown: unknown): void {
    if (this.ended) return;
    const { phase, jobRef, openRequests, log, wake } = this.#parts;
    const error = wrapError(thrown, 'START_FAILED', 'The spider\'s "start" failed');
    if (!openRequests.empty || !jobRef.current.frontier.drained)
      log.error(`${error.message} (the requests read so far are crawled before the run fails)`);
    phase.failLater(error);
    this.close();
    wake();
  }
}
