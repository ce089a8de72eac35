import { contextOf } from '../../core/context.js';
import { CrawlRequest, type Run } from '../../index.js';
import { withoutCredentials } from '../crawling/fields.js';
import { hasAnchor } from './anchors.js';

/** One row of the output. */
export interface BrokenLink {
  url: string;
  /** The status at the end of any redirects, or null if there was no answer. */
  status: number | null;
  /** An error code. */
  error: string;
  /** The page that has the link. */
  from: string;
  text: string;
}

/** What a request has shown about a URL. With neither `error` nor `anchors`, every link to it passes. */
export interface Verdict {
  status?: number;
  error?: string;
  anchors?: string;
}

/** The links from one page to one URL. It is a tuple, because millions may be waiting. */
export type Reference = [
  url: string,
  from: string,
  text: string,
  ...fragments: [name: string, text: string][],
];

/** A URL that a page links to. A job stores it. */
interface Target {
  /** The smallest depth with which it has been requested. */
  depth?: number;
  verdict?: Verdict;
  /** The links that were found before the verdict. */
  waiting?: Reference[];
}

/** The depth of a URL that is checked, but whose own links are not. */
export const CHECK_ONLY: number = 2 ** 30 - 1;

/** The rows for the links of one page to a URL with this verdict. */
export function brokenLinks(reference: Reference, { status, error, anchors }: Verdict): BrokenLink[] {
  const [url, from, text, ...fragments] = reference;
  const row = (link: string, code: string, label: string): BrokenLink => ({
    url: withoutCredentials(link),
    status: status ?? null,
    error: code,
    from: withoutCredentials(from),
    text: label,
  });
  if (error !== undefined) return [row(url, error, text)];
  if (anchors === undefined) return [];
  return fragments
    .filter(([name]) => !hasAnchor(anchors, name))
    .map(([name, label]) => row(`${url}#${name}`, 'MISSING_ANCHOR', label));
}

/**
 * Joins links with the verdicts on their URLs, in whichever order the two arrive. A link is kept only until its URL
 * has a verdict. The data is in a table of the run's job, so a job folder keeps it on disk.
 */
export class LinkTargets {
  readonly #run: Run;

  constructor(run: Run) {
    this.#run = run;
  }

  get #table() {
    return contextOf(this.#run).job.table<Target>('link targets');
  }

  /** The key that all spellings of a URL share. It leaves out session ids and the parameters in `ignoreParams`. */
  keyOf(url: string): string {
    return btoa(contextOf(this.#run).admission.keyOf(new CrawlRequest(url, {})));
  }

  /** Whether the URL has to be requested: it is new, or its own links are now wanted from a smaller depth. */
  needsRequest(key: string, depth: number): boolean {
    const target = this.#table.get(key);
    return target?.depth === undefined || depth < target.depth;
  }

  markRequested(key: string, depth: number): void {
    this.#table.set(key, { ...this.#table.get(key), depth });
  }

  hasVerdict(key: string): boolean {
    return this.#table.get(key)?.verdict !== undefined;
  }

  /** Returns the rows for a page's links to the URL. If it has no verdict yet, `settle` returns them later. */
  addLink(key: string, reference: Reference): BrokenLink[] {
    const target = this.#table.get(key) ?? {};
    if (target.verdict) return brokenLinks(reference, target.verdict);
    target.waiting ??= [];
    target.waiting.push(reference);
    this.#table.set(key, target);
    return [];
  }

  /**
   * Records the verdict, and returns the rows for the links that have waited for it. `depth` is that of the request,
   * or 0 if another request could show no more.
   */
  settle(key: string, verdict: Verdict, depth: number): BrokenLink[] {
    const target = this.#table.get(key);
    this.#table.set(key, { depth: Math.min(depth, target?.depth ?? depth), verdict });
    return target?.waiting?.flatMap((reference) => brokenLinks(reference, verdict)) ?? [];
  }
}
