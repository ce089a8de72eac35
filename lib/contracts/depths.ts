import type { Fingerprint } from '../model/fingerprint.js';
import type { CrawlRequest } from '../model/request.js';

/** What a page has led to. It is kept in case a shorter path to the page is found later. */
export interface PageLinks {
  /** The page's depth when these links were followed. */
  readonly depth: number;
  /** The requests that were within `maxDepth`, each with its distance from the page. A redirect has distance 0. */
  readonly followed: Map<Fingerprint, number>;
  /** The requests that were beyond `maxDepth`. */
  readonly cut: CrawlRequest[];
  /** Set if the links were discarded to save memory. */
  readonly discarded?: true;
}

/** Follows a page's links again from a lesser depth, and returns what to keep of them. */
export type ShorterPathListener = (page: PageLinks, depth: number) => PageLinks;

/** The least depth at which each page has been reached. Only a run with `maxDepth` uses it. No method blocks. */
export interface DepthStore {
  /** Called, at once or later, when a page whose links are saved is reached at a lesser depth. */
  onShorterPath: ShorterPathListener;
  /** The page's least depth so far, if that is known in this process. */
  depthOf(key: Fingerprint): number | undefined;
  /** Whether no shorter path can be found any more to a page at this depth. */
  isFinal(depth: number): boolean;
  /** A path of this length leads to the page. `queued` says that a new page gets a request, which will `settle`. */
  reach(key: Fingerprint, depth: number, queued: boolean): void;
  save(key: Fingerprint, page: PageLinks): void;
  /** The page's request has ended, and will yield nothing more. */
  settle(key: Fingerprint): void;
  /** `start` has been read to its end. */
  endStart(): void;
}
