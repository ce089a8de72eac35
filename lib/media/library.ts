import pLimit, { type LimitFunction } from 'p-limit';
import { codeOf, messageOf, SilklineError } from '../base/error.js';
import { redact } from '../base/terminal-text.js';
import type { RunContext } from '../core/context.js';
import type { CrawlRequest } from '../model/request.js';
import { type Held, Keeper, type Wish } from './keeper.js';
import type { MediaKind } from './kind.js';
import { idOf } from './layout.js';
import type { FailedMedia, MediaOptions, StoredFile } from './options.js';
import type { Shelf } from './shelf.js';

/** How many outcomes each of two generations holds. The store itself remembers the older ones. */
const GENERATION = 4096;
/** These may come from the item, so the next item with the same URL tries for itself. */
const PATH_FAULTS: ReadonlySet<string> = new Set(['INVALID_PATH', 'STORAGE_PATH']);

type Outcome = Held | SilklineError;

/** Gets each URL once, however many items ask for it, and a bounded number at a time. */
export class Library {
  readonly kind: MediaKind;
  readonly #context: RunContext;
  readonly #shelf: Shelf;
  readonly #keeper: Keeper;
  readonly #limit: LimitFunction;
  readonly #working: Map<string, Promise<Outcome>> = new Map();
  readonly #tasks: Set<Promise<unknown>> = new Set();
  #recent: Map<string, Outcome> = new Map();
  #older: Map<string, Outcome> = new Map();
  /** The code of every failure, under the first 52 bits of its id. */
  readonly #failed: Map<number, string> = new Map();

  constructor(context: RunContext, shelf: Shelf, kind: MediaKind, options: MediaOptions) {
    this.kind = kind;
    this.#context = context;
    this.#shelf = shelf;
    this.#keeper = new Keeper(context, shelf, kind, options);
    this.#limit = pLimit(options.concurrency ?? 16);
  }

  async get(request: CrawlRequest, item: object): Promise<StoredFile | FailedMedia> {
    const { url } = request;
    const wish = { id: idOf(request), request, item };
    let own: boolean;
    let outcome: Outcome;
    do {
      const shared = this.#known(wish);
      own = shared === undefined;
      outcome = await (shared ?? this.#obtain(wish));
    } while (!own && outcome instanceof SilklineError && PATH_FAULTS.has(outcome.code));
    if (outcome instanceof SilklineError) return { url, status: 'failed', error: outcome };
    const { checksum, ...size } = outcome.details;
    try {
      const path = own && outcome.status === 'downloaded' ? outcome.path : await this.#pathFor(wish, outcome);
      return { url, path, checksum, status: outcome.status, ...structuredClone(size) };
    } catch (thrown) {
      return this.refuse(url, thrown);
    }
  }

  /** Reports what went wrong with one URL. A store that fails ends the run. */
  refuse(url: string, thrown: unknown): FailedMedia {
    const shown = redact(url).slice(0, url.startsWith('data:') ? 40 : 2000);
    const code = thrown instanceof SilklineError ? thrown.code : 'MEDIA_FAILED';
    const error = new SilklineError(
      code,
      messageOf(thrown).replaceAll(url, () => shown),
      { url: shown, cause: thrown },
    );
    const { signal, stats } = this.#context;
    if (!signal.aborted && codeOf(thrown) === 'STORAGE_FAILED') this.#context.fail(thrown as Error);
    if (!signal.aborted) stats.count(`${this.kind.name}Failed`);
    this.#context.reporter.report(error);
    return { url, status: 'failed', error };
  }

  /** Ends the transfers, and waits until their temporary files are gone. */
  async close(): Promise<void> {
    this.#shelf.store.close();
    await Promise.allSettled(this.#tasks);
  }

  #known({ id, request }: Wish): Outcome | Promise<Outcome> | undefined {
    const outcome = this.#recent.get(id) ?? this.#older.get(id);
    if (outcome) return this.#remember(id, outcome);
    const code = this.#failed.get(Number.parseInt(id.slice(0, 13), 16));
    if (code) return new SilklineError(code, 'It failed earlier in this run.', { url: redact(request.url) });
    return this.#working.get(id);
  }

  #obtain(wish: Wish): Promise<Outcome> {
    const { id, request } = wish;
    const succeeded = (held: Held): Outcome => {
      this.#context.stats.count(`${this.kind.name}${held.status === 'uptodate' ? 'Uptodate' : 'Downloaded'}`);
      return this.#remember(id, held);
    };
    const failed = (thrown: unknown): Outcome => {
      const { error } = this.refuse(request.url, thrown);
      if (PATH_FAULTS.has(error.code)) return error;
      this.#failed.set(Number.parseInt(id.slice(0, 13), 16), error.code);
      // Its cause may hold a whole error page.
      this.#remember(id, new SilklineError(error.code, error.message, { url: error.url }));
      return error;
    };
    const outcome = this.#task(() => this.#keeper.obtain(wish))
      .then(succeeded, failed)
      .finally(() => this.#working.delete(id));
    this.#working.set(id, outcome);
    return outcome;
  }

  /** Under a `path` hook, each item gets the file at the path that it asks for. */
  async #pathFor(wish: Wish, held: Held): Promise<string> {
    if (!held.record) return held.path;
    const wanted = await this.#keeper.wantedPath(wish, held.record);
    if (wanted === held.wanted) return held.path;
    const path = await this.#task(() => this.#keeper.place(wish.id, held, wanted));
    if (path === held.path) held.wanted = wanted;
    return path;
  }

  #task<T>(work: () => Promise<T>): Promise<T> {
    const task = this.#limit(() => {
      this.#context.signal.throwIfAborted();
      return work();
    }).finally(() => this.#tasks.delete(task));
    this.#tasks.add(task);
    return task;
  }

  #remember(id: string, outcome: Outcome): Outcome {
    if (this.#recent.set(id, outcome).size >= GENERATION)
      [this.#older, this.#recent] = [this.#recent, new Map()];
    return outcome;
  }
}
