import { SilklineError } from '../base/error.js';
import { isNotFound } from '../contracts/failures.js';
import type { RunContext } from '../core/context.js';
import type { RetryStage } from '../core/retry-stages.js';
import { restoreRequest, type StoredRequest, storeRequest } from '../jobs/stored-request.js';
import type { CrawlRequest } from '../model/request.js';
import type { MediaRequest } from './media-fetcher.js';
import type { FailedMedia, StoredFile } from './options.js';

/** These errors mean that the user's own settings leave the file out, so it is not missing. */
const FILTERED: ReadonlySet<string> = new Set([
  'EXTENSION_REFUSED',
  'TYPE_REFUSED',
  'IMAGE_TOO_SMALL',
  'DROPPED',
]);

/** Whether a download that threw this leaves a file missing. */
export function leavesFileMissing(thrown: unknown): boolean {
  return !(thrown instanceof SilklineError && (FILTERED.has(thrown.code) || isNotFound(thrown)));
}

/** Keeps a media stage's missing files in the job. A retry stores the file, and does not pass its item on again. */
export class MediaFailures {
  readonly #context: RunContext;
  readonly #stage: RetryStage;
  /** Whether a `path` hook chooses a path for each item. Each item then has a failure of its own. */
  readonly #perItem: boolean;

  constructor(
    context: RunContext,
    name: string,
    perItem: boolean,
    get: (request: CrawlRequest, item: object) => Promise<StoredFile | FailedMedia>,
  ) {
    this.#context = context;
    this.#perItem = perItem;
    this.#stage = context.failures.stages.add(`${name} download`, (item, stored) =>
      get(restoreRequest(stored as StoredRequest), item),
    );
  }

  add({ id, request, item }: MediaRequest, error: SilklineError): void {
    const details = this.#stored(request);
    this.#context.failures.keep(error, {
      kind: 'file',
      key: this.#perItem ? undefined : this.#keyOf(id),
      retry: details && { stage: this.#stage, item: this.#perItem ? item : undefined, details },
    });
  }

  /** The file is in the store now, so an earlier run's failure is repaired. */
  stored(id: string): void {
    const { failures, stats } = this.#context;
    if (stats.missing.files > 0 && !this.#perItem) failures.repaired('file', this.#keyOf(id));
  }

  #keyOf(id: string): string {
    return `${this.#context.failures.stages.idOf(this.#stage)} ${id}`;
  }

  /** Returns undefined if the request holds something that a job cannot store. */
  #stored(request: CrawlRequest): StoredRequest | undefined {
    try {
      return storeRequest(this.#context.spider, request);
    } catch {
      return undefined;
    }
  }
}
