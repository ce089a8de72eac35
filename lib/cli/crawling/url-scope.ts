import { canonicalUrl, isHttp } from '../../base/url.js';
import type { CrawlResponse, Stats } from '../../index.js';
import { urlMatcher } from './url-patterns.js';

/** The flags that choose which pages of a site are crawled. */
export interface ScopeFlags {
  allow?: string[];
  deny?: string[];
  under?: boolean;
}

/** The flag behind each reason for a drop. */
const FLAG_OF_REASON = { denied: '--deny', 'not-under': '--under', 'not-allowed': '--allow' } as const;

type Reason = keyof typeof FLAG_OF_REASON;

function pathOf(url: string): string {
  return new URL(canonicalUrl(url)).pathname;
}

/** Whether a URL is in `folder` or below it. `/docs` is in `/docs/`, and `/docs-old/` is not. */
function isUnder(url: string, folder: string): boolean {
  return `${pathOf(url)}/`.startsWith(folder);
}

/** The folder of a URL. A path such as `/docs/api` may be a page or a folder: it is a folder if `links` lead into it. */
function folderOf(url: string, links: readonly string[]): string {
  const path = pathOf(url);
  const parent = path.slice(0, path.lastIndexOf('/') + 1);
  if (path === parent) return parent;
  const inside = `${path}/`;
  // The parent of `/docs` is the whole site, for which nobody would give --under.
  if (parent === '/' && !path.includes('.')) return inside;
  return links.some((link) => pathOf(link).startsWith(inside) && pathOf(link) !== inside) ? inside : parent;
}

/** The folder that `--under` means for a start URL. If that redirects out of its folder, the new place counts. */
export function startFolder(start: string, response?: CrawlResponse): string {
  if (!isHttp(start)) return '/';
  if (!response) return folderOf(start, []);
  const links = response.links().map(({ url }) => url);
  const asFolder = pathOf(start).replace(/\/?$/, '/');
  if (pathOf(response.url).startsWith(asFolder)) return asFolder;
  return folderOf(response.url, links);
}

/** Applies `--allow`, `--deny` and `--under` to URLs. */
export class UrlScope {
  /** Whether `--under` was given. */
  readonly under: boolean;
  /** Whether any of the three flags was given. */
  readonly isLimited: boolean;
  readonly #allows: ((url: string) => boolean) | undefined;
  readonly #denies: ((url: string) => boolean) | undefined;

  constructor({ allow, deny, under = false }: ScopeFlags) {
    this.under = under;
    this.isLimited = under || (allow ?? deny) !== undefined;
    this.#allows = allow && urlMatcher('--allow', allow);
    this.#denies = deny && urlMatcher('--deny', deny);
  }

  denies(url: string): boolean {
    return this.#denies?.(url) ?? false;
  }

  /** Why a redirect to `url` is left out, if it is. `--allow` has chosen the link, so it does not judge the target. */
  reasonToDropRedirect(url: string, folder: string | undefined): Reason | undefined {
    if (this.denies(url)) return 'denied';
    return folder === undefined || isUnder(url, folder) ? undefined : 'not-under';
  }

  /** Why a link to `url` is left out, if it is. */
  reasonToDrop(url: string, folder: string | undefined): Reason | undefined {
    return (
      this.reasonToDropRedirect(url, folder) ?? (this.#allows?.(url) === false ? 'not-allowed' : undefined)
    );
  }
}

/** The flags that have left out a URL. */
export function flagsThatDropped({ dropsByReason }: Stats): string[] {
  return Object.entries(FLAG_OF_REASON).flatMap(([reason, flag]) => (dropsByReason[reason] ? flag : []));
}

/** A note for the summary, if the flags have kept the crawl from leaving its start page. */
export function whyOnlyStartPage(stats: Stats): string | undefined {
  const flags = stats.pages === 1 && stats.finishReason === 'finished' ? flagsThatDropped(stats) : [];
  return flags.length > 0 ? `The start page led to no other page. Check ${flags.join(' and ')}.` : undefined;
}
