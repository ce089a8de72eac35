import { redact } from '../../base/terminal-text.js';
import { contextOf } from '../../core/context.js';
import {
  CrawlRequest,
  type CrawlResponse,
  crawl,
  type ItemStream,
  type Options,
  type RequestError,
  type Run,
  request,
} from '../../index.js';
import { Findings } from '../crawling/findings.js';
import { checkJobStartUrl, siteOf, spiderNameOf } from '../crawling/site.js';
import { startFolder } from '../crawling/url-scope.js';
import { anchorsOf } from './anchors.js';
import {
  downloadOptions,
  isStyleSheet,
  type LinkData,
  type LinkScope,
  reasonToSkip,
} from './link-requests.js';
import { countUnchecked, PAGES_READ, URLS_CHECKED } from './link-summary.js';
import {
  type BrokenLink,
  brokenLinks,
  CHECK_ONLY,
  LinkTargets,
  type Reference,
  type Verdict,
} from './link-targets.js';
import { linksOf, type PageLink } from './page-links.js';

type Outputs = Generator<BrokenLink | CrawlRequest>;

const TRAPS: ReadonlySet<string> = new Set(['repeating-path', 'nested-query', 'calendar']);
/** These statuses turn a crawler away, and say nothing about the URL. LinkedIn answers 999. */
const REFUSALS: ReadonlySet<number> = new Set([429, 999]);
/** How `HOST_DOWN` and `ROBOTS_FAILED` say that the whole host refuses. */
const REFUSED_HOST = /(?:status|answered) 429\b/;
/** These errors come from Silkline's own limits. */
const OWN_LIMITS: ReadonlySet<string> = new Set(['PRIVATE_ADDRESS', 'TOO_LARGE']);

/**
 * The callbacks of a check. Its requests are not deduplicated by the run, because a link that redirects to a known
 * page needs a verdict too. `LinkTargets` sees to it that each URL is requested once.
 */
class LinkChecker {
  readonly #run: Run;
  readonly #links: LinkScope;
  readonly #targets: LinkTargets;
  readonly #maxDepth: number;
  readonly #accepted: Options['acceptStatus'];
  readonly #findings: Findings = new Findings();
  /** The `data` of the requests that were dropped as traps. */
  readonly #trapped: WeakSet<LinkData> = new WeakSet();

  constructor(run: Run, links: LinkScope, { maxDepth = Infinity, acceptStatus }: Options) {
    this.#run = run;
    this.#links = links;
    this.#targets = new LinkTargets(run);
    this.#maxDepth = maxDepth;
    this.#accepted = acceptStatus;
    run.on('drop', (dropped, reason) => {
      if (!(dropped instanceof CrawlRequest)) return;
      if (TRAPS.has(reason)) this.#trapped.add(dropped.data);
      else this.#leaveUnchecked(dropped.url, reason);
    });
  }

  *start(response: CrawlResponse): Outputs {
    if (this.#links.scope.under) this.#run.state.under = startFolder(this.#links.start, response);
    yield* this.answered(response);
  }

  *answered(response: CrawlResponse): Outputs {
    const { status, request, url } = response;
    if (REFUSALS.has(status)) return this.#leaveUnchecked(request.url, 'refused');
    const isPage = status < 300 && response.kind === 'html';
    const hasLinks = isPage || (status < 300 && isStyleSheet(response.headers));
    const verdict: Verdict = { status };
    if (isPage && !response.partial) verdict.anchors = anchorsOf(response);
    else if (status >= 300 && !this.#accepts(status)) verdict.error = 'HTTP_STATUS';
    const { depth, hasNewFragment } = response.data as LinkData;
    const settledDepth = hasLinks ? depth : 0;
    yield* this.#settle(
      request.url,
      hasNewFragment ? { ...verdict, anchors: undefined } : verdict,
      settledDepth,
    );
    const isRead = hasLinks && depth !== CHECK_ONLY && this.#isInScope(response);
    if (url !== request.url)
      yield* this.#settle(url, verdict, isRead || !hasLinks ? settledDepth : CHECK_ONLY);
    if (isRead) yield* this.#read(response, depth);
  }

  *failed({ request, code, message, response }: RequestError): Outputs {
    if (request.callback === 'start') return;
    // An error that comes with a response was thrown while the page was read.
    if (response || OWN_LIMITS.has(code)) this.#leaveUnchecked(request.url, code);
    else if (REFUSED_HOST.test(message)) this.#leaveUnchecked(request.url, 'refused');
    else yield* this.#settle(request.url, { error: code }, 0);
  }

  #accepts(status: number): boolean {
    return typeof this.#accepted === 'object' && this.#accepted.includes(status);
  }

  #settle(url: string, verdict: Verdict, depth: number): BrokenLink[] {
    const key = this.#targets.keyOf(url);
    if (!this.#targets.hasVerdict(key)) this.#run.stats.count(URLS_CHECKED);
    return this.#targets.settle(key, verdict, depth);
  }

  #leaveUnchecked(url: string, reason: string): void {
    this.#targets.settle(this.#targets.keyOf(url), {}, 0);
    countUnchecked(this.#run, redact(url), reason);
  }

  /** Whether the links of this page or style sheet are to be checked. */
  #isInScope({ url, kind, request }: CrawlResponse): boolean {
    const { start, scope } = this.#links;
    if (siteOf(url) !== siteOf(start)) return false;
    if (kind !== 'html' || request.callback === 'start') return true;
    const { under } = this.#run.state;
    if (scope.reasonToDropRedirect(url, under)) return false;
    return !scope.reasonToDrop(url, under) || !scope.reasonToDrop(request.url, under);
  }

  /** Reports a page's links once, however many URLs lead to it. A shorter path to it only requests them again. */
  *#read(response: CrawlResponse, depth: number): Outputs {
    const depths = contextOf(this.#run).job.table<number>('link pages');
    const { protocol, host } = new URL(this.#links.start);
    const pageKey = this.#targets.keyOf(Object.assign(new URL(response.url), { protocol, host }).href);
    const earlier = depths.get(pageKey);
    if (earlier !== undefined && earlier <= depth) return;
    depths.set(pageKey, depth);
    const isNew = earlier === undefined && !this.#findings.isDuplicateIndex(this.#run, response);
    if (isNew && response.kind === 'html') this.#run.stats.count(PAGES_READ);
    for (const link of linksOf(response)) {
      const reference: Reference = [link.url, response.url, link.text, ...link.fragments];
      if (!link.isValid) {
        if (isNew) yield* brokenLinks(reference, { error: 'INVALID_URL' });
        continue;
      }
      const key = this.#targets.keyOf(link.url);
      if (isNew) yield* this.#targets.addLink(key, reference);
      yield* this.#request(response, link.url, key, this.#depthOf(link, depth));
    }
  }

  #depthOf({ kind }: PageLink, pageDepth: number): number {
    if (kind === 'file') return CHECK_ONLY;
    if (kind === 'style' || this.#maxDepth === Infinity) return pageDepth;
    return pageDepth < this.#maxDepth ? pageDepth + 1 : CHECK_ONLY;
  }

  *#request(page: CrawlResponse, url: string, key: string, wanted: number): Outputs {
    if (!this.#targets.needsRequest(key, wanted)) return;
    const reason = reasonToSkip(url, this.#links);
    if (reason) return this.#leaveUnchecked(url, reason);
    const depth = siteOf(url) === siteOf(this.#links.start) ? wanted : CHECK_ONLY;
    if (!this.#targets.needsRequest(key, depth)) return;
    const data: LinkData = { depth };
    // `followAll` lets the run skip a link that would sign the user out.
    const [link] = page.followAll([url], { callback: 'link', data, dedupe: false }) as [CrawlRequest];
    yield link;
    if (!this.#trapped.has(data)) {
      if (this.#targets.needsRequest(key, depth)) this.#targets.markRequested(key, depth);
      return;
    }
    if (!this.#targets.needsRequest(key, CHECK_ONLY)) return;
    // The link into a trap may itself be broken, so it is checked, and only its page is not read. A request without a
    // referrer is never taken for a trap.
    this.#targets.markRequested(key, CHECK_ONLY);
    countUnchecked(this.#run, redact(url), 'trap');
    const lineage = { ...page.lineage, referrer: undefined };
    yield new CrawlRequest(url, { ...link, data: { depth: CHECK_ONLY }, lineage });
  }
}

/** Crawls a site, and gives a row for each broken link on each page. */
export function checkLinks(links: LinkScope, options: Options): ItemStream<BrokenLink> {
  const { start } = links;
  const init = { callback: 'start', data: { depth: 0 }, dedupe: false, acceptStatus: false };
  const rows: ItemStream<BrokenLink> = crawl<BrokenLink>(
    {
      name: `${spiderNameOf(start)}-links`,
      start: request(start, init),
      open: (run) => checkJobStartUrl(run, start),
      callbacks: {
        start: (response: CrawlResponse) => checker.start(response),
        link: (response: CrawlResponse) => checker.answered(response),
      },
      onError: (error) => checker.failed(error),
    },
    downloadOptions(links, options, () => rows.run),
  );
  const checker = new LinkChecker(rows.run, links, options);
  return rows;
}
