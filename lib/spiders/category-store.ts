import { canonicalUrl } from '../base/url.js';
import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';
import { shortHash } from './following.js';
import { stepsOf } from './pattern-context.js';

/** The state that a request of `categories()` carries. Jobs store it, so its keys must not change. */
export interface CategoryStep {
  pattern: 'categories';
  id: string;
  /** The names from the top down; empty on a start page. */
  path: readonly string[];
  /** The hash of the menu in which the category was found. */
  menu?: string;
  /** Set on the requests of the category's listing. */
  leaf?: true;
}

type CategoryRef = Pick<CategoryStep, 'id' | 'path'>;

export const COUNTS = ['pending', 'pages', 'items', 'failed', 'dropped'] as const;
export type Counts = Record<(typeof COUNTS)[number], number>;

/** One category, with counts that exclude its sub-categories. Jobs store it, so its keys must not change. */
export interface CategoryRecord extends Counts {
  path: readonly string[];
  url: string;
  /** Absent on a start page, and where another worker has found the category. */
  parent?: string;
  /** Its index in the order of discovery. A parent always comes before its children. */
  order: number;
}

const TABLE = 'categories';

export function categoryId(url: string): string {
  return shortHash(canonicalUrl(url));
}

/**
 * The categories of a run, saved in a job table. A request counts as pending from when the frontier admits it
 * until it settles, whatever its outcome. Worker threads call its methods too, so these take and give plain data.
 */
export class CategoryStore {
  readonly #records: Map<string, CategoryRecord>;
  readonly #parents: Set<string | undefined>;
  readonly #run: Run;

  constructor(run: Run) {
    this.#run = run;
    const stored = [...contextOf(run).job.table<CategoryRecord>(TABLE).entries()];
    this.#records = new Map(stored.sort(([, a], [, b]) => a.order - b.order));
    this.#parents = new Set(stored.map(([, record]) => record.parent));
    contextOf(run).events.on('admit', (request) => this.#countRequest(request, 'pending'));
    contextOf(run).events.on('settle', (request, outcome) => {
      this.#countRequest(request, 'pending', -1);
      if (outcome === 'succeeded') this.#countRequest(request, 'pages');
      else if (outcome === 'dropped') this.#countRequest(request, 'dropped');
      else if (typeof outcome === 'object') this.#countRequest(request, 'failed');
    });
  }

  get(id: string): CategoryRecord | undefined {
    return this.#records.get(id);
  }

  all(): ReadonlyMap<string, CategoryRecord> {
    return this.#records;
  }

  hasChildren(id: string): boolean {
    return this.#parents.has(id);
  }

  /** Adds a category, and returns true, unless it is known. */
  add({ id, path }: CategoryRef, url: string, parent?: string): boolean {
    if (this.#records.has(id)) return false;
    const counts: Counts = { pending: 0, pages: 0, items: 0, failed: 0, dropped: 0 };
    this.#parents.add(parent);
    this.#save(id, { path, url, ...(parent && { parent }), order: this.#records.size, ...counts });
    return true;
  }

  /**
   * Finds the known category at `depth` whose URL is a path prefix of `url`. A menu may also list the
   * sub-categories of other categories, and those belong under their own parent.
   */
  ownerOf(url: string, depth: number): CategoryRef | undefined {
    if (depth === 0) return undefined;
    const { origin, pathname } = new URL(url);
    for (let end = pathname.lastIndexOf('/'); end > 0; end = pathname.lastIndexOf('/', end - 1)) {
      for (const ending of ['', '/', '.html', '/index.html']) {
        const id = categoryId(origin + pathname.slice(0, end) + ending);
        const path = this.#records.get(id)?.path;
        if (path?.length === depth) return { id, path };
      }
    }
    return undefined;
  }

  count(id: string, name: keyof Counts, by = 1): void {
    const record = this.#records.get(id);
    if (!record) return;
    // Never go below 0: a request that another worker queued settles here, but was not counted as pending
    // here.
    record[name] = Math.max(record[name] + by, 0);
    this.#save(id, record);
  }

  #countRequest(request: CrawlRequest, name: keyof Counts, by = 1): void {
    const step = stepsOf(request).findLast(({ pattern }) => pattern === 'categories');
    if (step) this.count((step as CategoryStep).id, name, by);
  }

  #save(id: string, record: CategoryRecord): void {
    this.#records.set(id, record);
    contextOf(this.#run).job.table<CategoryRecord>(TABLE).set(id, record);
  }
}

/**
 * The store is kept on the run under a global symbol, because the run and the spider may use two copies of
 * the package.
 */
export const CATEGORY_STORE: unique symbol = Symbol.for('silkline.categories');

export function categoryStoreOf(run: Run & { [CATEGORY_STORE]?: CategoryStore }): CategoryStore {
  run[CATEGORY_STORE] ??= new CategoryStore(run);
  return run[CATEGORY_STORE];
}
