import { Readable } from 'node:stream';
import { describe } from '../base/check.js';
import { SilklineError, wrapError } from '../base/error.js';
import { hostOf } from '../base/url.js';
import { isNewGroup, type NewGroup } from '../model/group.js';
import { CrawlRequest, request } from '../model/request.js';
import { findCallback } from '../model/spider.js';
import { entriesOf, isStartStream } from './start-stream.js';
import type { Workings } from './workings.js';

type Entries = Iterator<unknown> | AsyncIterator<unknown>;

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

/** A `start` that is a plain list is checked before the run begins, and names its hosts from the outset. */
export function checkStart({ run, scope }: Pick<Workings, 'run' | 'scope'>): void {
  const { start } = run.spider;
  if (typeof start === 'function' || start instanceof Promise) return;
  for (const entry of Array.isArray(start) ? start : isSingle(start) ? [start] : []) {
    const given = isBlank(entry) ? undefined : toRequest(entry);
    if (!(given instanceof CrawlRequest)) continue;
    findCallback(run.spider, given.callback);
    scope.name(hostOf(given.url));
  }
}

/** Reads the spider's `start`, one entry each time that the source asks. */
export class StartReader {
  ended = false;
  /** Whether an answer from `start` is outstanding. */
  waiting = true;
  /** Whether the entries are in memory anyway, so that reading ahead costs nothing and lets priorities count. */
  listed = false;
  readonly #workings: Workings;
  readonly #answered: () => void;
  #entries: Entries | undefined;
  #stream: Readable | undefined;

  /** `answered` is called when an entry that had to be awaited has been taken. */
  constructor(workings: Workings, answered: () => void) {
    this.#workings = workings;
    this.#answered = answered;
  }

  async begin(): Promise<void> {
    const { run } = this.#workings;
    const ours = await run.job.startTurn();
    try {
      const { start } = run.spider;
      if (ours && !this.ended) {
        this.#entries = this.#iterate(
          await (typeof start === 'function' ? start.call(run.spider, run) : start),
        );
      }
      if (!ours || this.ended) this.close();
    } catch (error) {
      this.#fail(error);
    }
    this.waiting = false;
    this.#answered();
  }

  /** Reads one entry. True if that was done at once. */
  pull(): boolean {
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
          this.#answered();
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
      .catch((error) => this.#workings.run.log.debug('"start" threw while it was being closed', error));
  }

  #iterate(start: unknown): Entries {
    this.listed = isSingle(start) || Array.isArray(start) || start instanceof Set;
    if (isSingle(start)) return [start].values();
    // Between two reads nothing else listens, and an error would end the process. The next read throws it.
    if (start instanceof Readable) this.#stream = start.on('error', () => {});
    if (isStartStream(start)) return entriesOf(start);
    const entries = start as Iterable<unknown> | AsyncIterable<unknown>;
    return Symbol.asyncIterator in entries ? entries[Symbol.asyncIterator]() : entries[Symbol.iterator]();
  }

  #take(step: IteratorResult<unknown>): void {
    const { run, admission } = this.#workings;
    if (run.signal.aborted || (this.ended && step.done)) return;
    if (step.done) {
      this.ended = true;
      run.job.frontier.endStart();
      return;
    }
    if (isBlank(step.value)) return;
    try {
      admission.start(toRequest(step.value));
    } catch (error) {
      // One bad line of a list costs that line alone. Any other fault would come again with every entry.
      if (!(error instanceof SilklineError) || error.code !== 'INVALID_URL') throw error;
      run.stats.failed++;
      run.report(error);
    }
  }

  #fail(thrown: unknown): void {
    if (this.ended) return;
    const { run, ledger, wake } = this.#workings;
    const error = wrapError(thrown, 'START_FAILED', 'The spider\'s "start" failed');
    if (!ledger.empty || !run.job.frontier.drained)
      run.log.error(`${error.message} (what was read is crawled first)`);
    this.#workings.lateError = error;
    this.close();
    wake();
  }
}
