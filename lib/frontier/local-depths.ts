import { Deque } from '../base/deque.js';
import type { DepthStore, PageLinks, ShorterPathListener } from '../contracts/depths.js';
import type { Fingerprint } from '../model/fingerprint.js';

/** Values by fingerprint. A `Map` is one. */
export interface ByKey<T> {
  get(key: Fingerprint): T | undefined;
  set(key: Fingerprint, value: T): unknown;
}

/** What can still lead to new paths. */
export interface Unsettled {
  /** How many pages have not settled, by their least depth. */
  readonly pages: number[];
  startEnded: boolean;
}

/** Where `LocalDepths` keeps its state. */
export interface DepthTables {
  /** Twice each page's least depth, plus one until it has settled. A number takes far less room than an object. */
  readonly depths: ByKey<number>;
  readonly links: ByKey<PageLinks>;
  readonly unsettled: Unsettled;
  /** Called when `unsettled` has changed. */
  changed?(): void;
}

/**
 * The depths of a job that one process has to itself. It knows the least depth of all pages that have not settled.
 * No path to a page at that depth can be shorter, so a crawl that goes level by level keeps almost no links.
 */
export class LocalDepths implements DepthStore {
  onShorterPath: ShorterPathListener = (page) => page;
  readonly #tables: DepthTables;
  /** The pages whose saved links may be out of date. A queue, because recursion would overflow on a long listing. */
  readonly #improved: Deque<Fingerprint> = new Deque();
  #updating = false;

  constructor(tables: DepthTables) {
    this.#tables = tables;
  }

  depthOf(key: Fingerprint): number | undefined {
    const entry = this.#tables.depths.get(key);
    return entry === undefined ? undefined : entry >> 1;
  }

  isFinal(depth: number): boolean {
    const { pages, startEnded } = this.#tables.unsettled;
    return depth === 0 || (startEnded && !pages.some((count, level) => count > 0 && level < depth));
  }

  reach(key: Fingerprint, depth: number, queued: boolean): void {
    const entry = this.#tables.depths.get(key);
    if (entry !== undefined && entry >> 1 <= depth) return;
    const unsettled = entry === undefined ? Number(queued) : entry & 1;
    this.#tables.depths.set(key, depth * 2 + unsettled);
    if (unsettled) this.#count(depth, 1);
    if (entry === undefined) return;
    if (unsettled) this.#count(entry >> 1, -1);
    this.#update(key);
  }

  save(key: Fingerprint, page: PageLinks): void {
    this.#tables.links.set(key, page);
    const depth = this.depthOf(key);
    if (depth === undefined) this.reach(key, page.depth, false);
    else if (depth < page.depth) this.#update(key);
  }

  settle(key: Fingerprint): void {
    const entry = this.#tables.depths.get(key);
    if (entry === undefined || (entry & 1) === 0) return;
    this.#tables.depths.set(key, entry - 1);
    this.#count(entry >> 1, -1);
  }

  endStart(): void {
    this.#tables.unsettled.startEnded = true;
    this.#tables.changed?.();
  }

  #count(depth: number, by: number): void {
    const { pages } = this.#tables.unsettled;
    while (pages.length <= depth) pages.push(0);
    (pages[depth] as number) += by;
    this.#tables.changed?.();
  }

  #update(first: Fingerprint): void {
    const { links } = this.#tables;
    this.#improved.push(first);
    if (this.#updating) return;
    this.#updating = true;
    try {
      for (let key = this.#improved.shift(); key !== undefined; key = this.#improved.shift()) {
        const page = links.get(key);
        const depth = this.depthOf(key) as number;
        if (page && depth < page.depth) links.set(key, this.onShorterPath(page, depth));
      }
    } finally {
      this.#updating = false;
    }
  }
}

/** A cut request takes about as much memory as this many followed ones. */
const CUT_WEIGHT = 8;
/** About 100 MB. */
const MAX_WEIGHT = 2_000_000;

function weightOf(page: PageLinks | undefined): number {
  return page ? page.followed.size + page.cut.length * CUT_WEIGHT : 0;
}

/** Pages' links in memory. Above a limit the oldest are discarded, because a shorter path to them is least likely. */
export class RecentLinks implements ByKey<PageLinks> {
  readonly #pages: Map<Fingerprint, PageLinks> = new Map();
  readonly #discarded: Map<Fingerprint, number> = new Map();
  readonly #maxWeight: number;
  #weight = 0;

  constructor(maxWeight: number = MAX_WEIGHT) {
    this.#maxWeight = maxWeight;
  }

  get(key: Fingerprint): PageLinks | undefined {
    const depth = this.#discarded.get(key);
    return depth === undefined
      ? this.#pages.get(key)
      : { depth, followed: new Map(), cut: [], discarded: true };
  }

  set(key: Fingerprint, page: PageLinks): void {
    this.#weight += weightOf(page) - weightOf(this.#pages.get(key));
    this.#discarded.delete(key);
    this.#pages.set(key, page);
    if (this.#weight <= this.#maxWeight) return;
    // Discard a tenth at once, because finding the first entry of a map is slow after many deletions.
    for (const [oldKey, old] of this.#pages) {
      if (this.#weight <= this.#maxWeight * 0.9) return;
      this.#weight -= weightOf(old);
      this.#pages.delete(oldKey);
      this.#discarded.set(oldKey, old.depth);
    }
  }
}

/** The depths of a run without a job. */
export function memoryDepths(): DepthStore {
  const unsettled = { pages: [], startEnded: false };
  return new LocalDepths({ depths: new Map(), links: new RecentLinks(), unsettled });
}
