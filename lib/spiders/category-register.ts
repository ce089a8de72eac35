import { canonicalUrl } from '../base/url.js';
import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';
import { stepsOf } from './route.js';
import { digest } from './walk.js';

export interface CategoryStep {
  pattern: 'categories';
  id: string;
  /** The names from the top down; empty on a start page. */
  path: readonly string[];
  /** Stands for the links among which the category was found. */
  menu?: string;
  /** Set on the requests of the category's listing. */
  leaf?: true;
}

type Place = Pick<CategoryStep, 'id' | 'path'>;

export const COUNTS = ['pending', 'pages', 'items', 'failed', 'dropped'] as const;
export type Counts = Record<(typeof COUNTS)[number], number>;

/** One category, with its own counts. Jobs store it. */
export interface CategoryRecord extends Counts {
  path: readonly string[];
  url: string;
  /** Absent on a start page, and where another worker has found the category. */
  parent?: string;
  /** Its place in the order of discovery. */
  order: number;
}

const TABLE = 'categories';

export function idOf(url: string): string {
  return digest(canonicalUrl(url));
}

/** A run's categories. It counts their requests as these enter the frontier and end, however they end. */
export class Register {
  readonly records: Map<string, CategoryRecord>;
  readonly #parents: Set<string | undefined>;
  readonly #run: Run;

  constructor(run: Run) {
    this.#run = run;
    const stored = [...contextOf(run).job.table<CategoryRecord>(TABLE).entries()];
    this.records = new Map(stored.sort(([, a], [, b]) => a.order - b.order));
    this.#parents = new Set(stored.map(([, record]) => record.parent));
    contextOf(run).events.on('admit', (request) => this.#countRequest(request, 'pending'));
    contextOf(run).events.on('settle', (request, outcome) => {
      this.#countRequest(request, 'pending', -1);
      if (outcome === 'succeeded') this.#countRequest(request, 'pages');
      else if (outcome === 'dropped') this.#countRequest(request, 'dropped');
      else if (typeof outcome === 'object') this.#countRequest(request, 'failed');
    });
  }

  has(id: string): boolean {
    return this.records.has(id);
  }

  hasChildren(id: string): boolean {
    return this.#parents.has(id);
  }

  /** Adds a category, unless it is known. */
  add({ id, path }: Place, url: string, parent?: string): void {
    if (this.records.has(id)) return;
    const counts: Counts = { pending: 0, pages: 0, items: 0, failed: 0, dropped: 0 };
    this.#parents.add(parent);
    this.#save(id, { path, url, ...(parent && { parent }), order: this.records.size, ...counts });
  }

  /** The known category, `depth` levels down, whose address `url` lies below. A menu may show those of others. */
  ownerOf(url: string, depth: number): Place | undefined {
    if (depth === 0) return undefined;
    const { origin, pathname } = new URL(url);
    for (let end = pathname.lastIndexOf('/'); end > 0; end = pathname.lastIndexOf('/', end - 1)) {
      for (const ending of ['', '/', '.html', '/index.html']) {
        const id = idOf(origin + pathname.slice(0, end) + ending);
        const path = this.records.get(id)?.path;
        if (path?.length === depth) return { id, path };
      }
    }
    return undefined;
  }

  count(id: string, name: keyof Counts, by = 1): void {
    const record = this.records.get(id);
    if (!record) return;
    // A request that another worker has queued ends here without having been counted in.
    record[name] = Math.max(record[name] + by, 0);
    this.#save(id, record);
  }

  #countRequest(request: CrawlRequest, name: keyof Counts, by = 1): void {
    const step = stepsOf(request).findLast(({ pattern }) => pattern === 'categories');
    if (step) this.count((step as CategoryStep).id, name, by);
  }

  #save(id: string, record: CategoryRecord): void {
    this.records.set(id, record);
    contextOf(this.#run).job.table<CategoryRecord>(TABLE).set(id, record);
  }
}

/** Kept on the run under a shared symbol, since the run and the spider may come from two copies of the package. */
const REGISTER: unique symbol = Symbol.for('silkline.categories');

export function registerOf(run: Run & { [REGISTER]?: Register }): Register {
  run[REGISTER] ??= new Register(run);
  return run[REGISTER];
}
