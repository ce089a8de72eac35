import pLimit, { type LimitFunction } from 'p-limit';
import { codeOf, messageOf, SilklineError } from '../base/error.js';
import { RecentMap } from '../base/recent-map.js';
import { redact } from '../base/terminal-text.js';
import type { RunContext } from '../core/context.js';
import type { CrawlRequest } from '../model/request.js';
import { idOf } from './layout.js';
import { leavesFileMissing, MediaFailures } from './media-failures.js';
import { MediaFetcher, type MediaRequest, type StoredMedia } from './media-fetcher.js';
import type { MediaHandler } from './media-handler.js';
import type { FailedMedia, MediaOptions, StoredFile } from './options.js';
import type { StagingStore } from './staging-store.js';

/** How many recent outcomes are cached. An older success is found in the store, and an older failure by its code. */
const CACHE_SIZE = 4096;
/** The outcome of an archive with more members is not cached, because its list would take too much memory. */
const MAX_CACHED_MEMBERS = 50;
/** These errors can depend on the item, through the `path` hook. They are not cached or shared between items. */
const PATH_ERRORS: ReadonlySet<string> = new Set(['INVALID_PATH', 'STORAGE_PATH']);

type Outcome = StoredMedia | SilklineError;

/** Returns the first 52 bits of an id as a number, which takes far less memory than the string. */
function failureKey(id: string): number {
  return Number.parseInt(id.slice(0, 13), 16);
}

/** Downloads each URL once, however many items need it, and limits how many URLs are processed at once. */
export class MediaQueue {
  readonly handler: MediaHandler;
  readonly #context: RunContext;
  readonly #staging: StagingStore;
  readonly #fetcher: MediaFetcher;
  readonly #limit: LimitFunction;
  readonly #inFlight: Map<string, Promise<Outcome>> = new Map();
  /** The queued and running tasks, which `close` waits for. */
  readonly #tasks: Set<Promise<unknown>> = new Set();
  readonly #recent: RecentMap<Outcome> = new RecentMap(CACHE_SIZE);
  /** The error code of every failed URL, by `failureKey`. It is never trimmed, so that no URL fails twice in a run. */
  readonly #failureCodes: Map<number, string> = new Map();
  /** The keys of those failed URLs that are not missing: the site answered 404, or a filter refused the file. */
  readonly #notMissing: Set<number> = new Set();
  readonly #failures: MediaFailures;

  constructor(context: RunContext, staging: StagingStore, handler: MediaHandler, options: MediaOptions) {
    this.handler = handler;
    this.#context = context;
    this.#staging = staging;
    this.#fetcher = new MediaFetcher(context, staging, handler, options);
    this.#limit = pLimit(options.concurrency ?? 16);
    this.#failures = new MediaFailures(context, handler.name, options.path !== undefined, (request, item) =>
      this.get(request, item),
    );
  }

  /** Returns the result of one URL for one item. A failure is returned, not thrown. */
  async get(request: CrawlRequest, item: object): Promise<StoredFile | FailedMedia> {
    const mediaRequest = { id: idOf(request), request, item };
    const result = await this.#resultFor(mediaRequest);
    if (result.status !== 'failed') this.#failures.stored(mediaRequest.id);
    else if (!this.#notMissing.has(failureKey(mediaRequest.id)))
      this.#failures.add(mediaRequest, result.error);
    return result;
  }

  async #resultFor(mediaRequest: MediaRequest): Promise<StoredFile | FailedMedia> {
    const { url } = mediaRequest.request;
    let startedHere: boolean;
    let outcome: Outcome;
    // No await may come between #lookUp and #start, or two items could start the same download. If another item's
    // attempt ends in a path error, this item tries again with its own path.
    do {
      const shared = this.#lookUp(mediaRequest);
      startedHere = shared === undefined;
      outcome = await (shared ?? this.#start(mediaRequest));
    } while (!startedHere && outcome instanceof SilklineError && PATH_ERRORS.has(outcome.code));
    if (outcome instanceof SilklineError) return { url, status: 'failed', error: outcome };
    const { checksum, ...otherDetails } = outcome.details;
    try {
      // The hook has already run for the item that started the download. Every other item needs its own call.
      const path =
        startedHere && outcome.status === 'downloaded'
          ? outcome.path
          : await this.#pathFor(mediaRequest, outcome);
      return { url, path, checksum, status: outcome.status, ...structuredClone(otherDetails) };
    } catch (thrown) {
      return this.reportFailure(url, thrown);
    }
  }

  /** Counts and reports the failure of one URL. A failure of the store itself ends the run. */
  reportFailure(url: string, thrown: unknown): FailedMedia {
    const displayUrl = redact(url).slice(0, url.startsWith('data:') ? 40 : 2000);
    const code = thrown instanceof SilklineError ? thrown.code : 'MEDIA_FAILED';
    const error = new SilklineError(
      code,
      messageOf(thrown).replaceAll(url, () => displayUrl),
      { url: displayUrl, cause: thrown },
    );
    const { signal, stats } = this.#context;
    if (!signal.aborted && codeOf(thrown) === 'STORAGE_FAILED') this.#context.fail(thrown as Error);
    if (!signal.aborted) stats.count(`${this.handler.name}Failed`);
    this.#context.reporter.report(error);
    return { url, status: 'failed', error };
  }

  /** Closes the store, which aborts its transfers. Then waits until the tasks have deleted their temporary files. */
  async close(): Promise<void> {
    this.#staging.store.close();
    await Promise.allSettled(this.#tasks);
  }

  /** Returns the outcome of a finished or running attempt for the same URL, if there is one. */
  #lookUp({ id, request }: MediaRequest): Outcome | Promise<Outcome> | undefined {
    const outcome = this.#recent.get(id);
    if (outcome) return outcome;
    const code = this.#failureCodes.get(failureKey(id));
    if (code)
      return new SilklineError(code, 'This URL already failed earlier in this run.', {
        url: redact(request.url),
      });
    return this.#inFlight.get(id);
  }

  #start(mediaRequest: MediaRequest): Promise<Outcome> {
    const { id, request } = mediaRequest;
    const onSuccess = (stored: StoredMedia): Outcome => {
      this.#context.stats.count(
        `${this.handler.name}${stored.status === 'uptodate' ? 'Uptodate' : 'Downloaded'}`,
      );
      if ((stored.details.members?.length ?? 0) <= MAX_CACHED_MEMBERS) this.#recent.set(id, stored);
      return stored;
    };
    const onFailure = (thrown: unknown): Outcome => {
      const { error } = this.reportFailure(request.url, thrown);
      if (PATH_ERRORS.has(error.code)) return error;
      if (!leavesFileMissing(thrown)) this.#notMissing.add(failureKey(id));
      this.#failureCodes.set(failureKey(id), error.code);
      // Cache the error without its cause, which may hold a whole error page.
      this.#recent.set(id, new SilklineError(error.code, error.message, { url: error.url }));
      return error;
    };
    // The outcome is cached before it leaves #inFlight, so #lookUp always finds it in one of the two.
    const outcome = this.#schedule(() => this.#fetcher.findOrDownload(mediaRequest))
      .then(onSuccess, onFailure)
      .finally(() => this.#inFlight.delete(id));
    this.#inFlight.set(id, outcome);
    return outcome;
  }

  /** Returns the file's path for this item. A `path` hook may choose a different path, and so a copy, for each item. */
  async #pathFor(mediaRequest: MediaRequest, stored: StoredMedia): Promise<string> {
    if (!stored.record) return stored.path;
    const requestedPath = await this.#fetcher.pathFromHook(mediaRequest, stored.record);
    if (requestedPath === stored.requestedPath) return stored.path;
    const path = await this.#schedule(() =>
      this.#fetcher.ensureAtPath(mediaRequest.id, stored, requestedPath),
    );
    if (path === stored.path) stored.requestedPath = requestedPath;
    return path;
  }

  #schedule<T>(work: () => Promise<T>): Promise<T> {
    const task = this.#limit(() => {
      this.#context.signal.throwIfAborted();
      return work();
    }).finally(() => this.#tasks.delete(task));
    this.#tasks.add(task);
    return task;
  }
}
