import { RecentMap } from '../../base/recent-map.js';
import { redact } from '../../base/terminal-text.js';
import { type Fingerprint, fingerprintOfText } from '../../model/fingerprint.js';
import { DropRequest } from '../../model/outcomes.js';
import { hasRouteFragment } from '../../model/render-options.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import { looksLikeWall, mayBeLoginForm, urlSuggestsWall } from './wall-signs.js';

/** The result of fetching a URL. A wall counts as `failed`. */
type Outcome = 'page' | 'redirect' | 'failed';

/** A response, and the URL that it redirects to, if any. */
export interface Step {
  response: CrawlResponse;
  target: string | undefined;
  /** Set if another request delivers this page. */
  duplicate?: DropRequest;
}

/** The redirects of one request that is deduplicated. */
export interface Chain {
  readonly request: CrawlRequest;
  /** The fingerprint under which the chain claims its hops. */
  readonly owner: Fingerprint;
  /** The fingerprints of the URLs that have redirected. */
  readonly redirected: Fingerprint[];
}

function duplicate(url: string): DropRequest {
  return new DropRequest('duplicate', `It redirects to ${redact(url)}, which has already been requested.`);
}

function isDeduplicated({ dedupe, method, lineage }: CrawlRequest): boolean {
  return dedupe && method === 'GET' && lineage?.role !== 'side';
}

/**
 * Ensures that a page reaches a callback only once, however many links redirect to it.
 *
 * Each hop claims its fingerprint in the frontier. A failed claim is not enough to drop the chain: the URL may be a
 * login or consent endpoint that redirects each visitor to a different page, or a wall. The chain is dropped before
 * the request only if no hook wants to see the response, and the URL is known to be a page or is likely to be one.
 */
export class RedirectDeduplicator {
  readonly #context: DownloadContext;
  readonly #outcomes: RecentMap<Outcome | Promise<Outcome>> = new RecentMap(20_000);
  /** `Chain.redirected` by owner. It is needed only until the chain's response has been judged. */
  readonly #redirected: RecentMap<Fingerprint[]> = new RecentMap(4096);
  /** The URLs of the pages that were requested directly and may have a password field. */
  readonly #loginForms: RecentMap<true> = new RecentMap(1024);
  /** Whether this process has fetched a start request, and so has probably seen the crawl from its beginning. */
  #sawStart = false;

  constructor(context: DownloadContext) {
    this.#context = context;
  }

  /** Takes note of a response that came without a redirect. */
  notePage(response: CrawlResponse): void {
    this.#sawStart ||= response.request.lineage?.role === 'start';
    if (mayBeLoginForm(response)) this.#loginForms.set(response.url, true);
  }

  /** Records that the request's own URL redirects. Returns `undefined` if the request is not deduplicated. */
  begin(request: CrawlRequest): Chain | undefined {
    this.#sawStart ||= request.lineage?.role === 'start';
    if (!isDeduplicated(request)) return undefined;
    const owner = this.#context.admission.keyOf(request);
    const redirected = [owner];
    this.#outcomes.set(owner, 'redirect');
    this.#redirected.set(owner, redirected);
    return { request, owner, redirected };
  }

  /**
   * Forgets that the URLs of the request's last chain redirect, because the request will be tried again. If they then
   * answer with a page, another chain that ends there must not deliver it a second time.
   */
  forget(request: CrawlRequest): void {
    for (const key of this.#redirectedBy(request)) this.#outcomes.delete(key);
  }

  /** Undoes `forget`. */
  restore(request: CrawlRequest): void {
    for (const key of this.#redirectedBy(request)) this.#outcomes.set(key, 'redirect');
  }

  /** Sends the hop that `redirect` points to. Throws `DropRequest` if it is known to be a duplicate page. */
  async follow(
    { request, owner, redirected }: Chain,
    hop: CrawlRequest,
    redirect: CrawlResponse,
    sendHop: (hop: CrawlRequest) => Promise<Step>,
  ): Promise<Step> {
    const { frontier } = this.#context.jobRef.current;
    const key = this.#keyOfHop(hop);
    this.#context.admission.redirected(hop, key);
    const claimed = frontier.claim(key, owner);
    const isOwner = typeof claimed === 'boolean' ? claimed : await claimed;
    let previous = key === owner ? 'redirect' : this.#outcomes.get(key);
    if (!isOwner) {
      if (previous instanceof Promise) previous = await previous;
      const isPage =
        previous === 'page' || (previous === undefined && this.#hasMoved(request, hop, redirect));
      if (isPage && !this.#hooksWantResponse(request)) throw duplicate(hop.url);
    }
    const pending = sendHop(hop);
    const outcome = ({ target, response }: Step): Outcome => {
      if (target !== undefined) return 'redirect';
      return response.status < 400 && !looksLikeWall(request.url, response) ? 'page' : 'failed';
    };
    // Store the promise before awaiting it, so that a concurrent chain waits for this outcome instead of fetching too.
    if (previous !== 'redirect' && previous !== 'page')
      this.#outcomes.set(
        key,
        pending.then(outcome).catch(() => 'failed'),
      );
    const step = await pending;
    if (step.target !== undefined) {
      redirected.push(key);
      return step;
    }
    // If an earlier request for this URL was redirected, no callback has seen this page. A second claim gives it to the
    // first redirect chain that ends here.
    const first = previous === 'redirect' ? frontier.claim(fingerprintOfText(`page ${key}`), owner) : isOwner;
    return (await first) ? step : { ...step, duplicate: duplicate(hop.url) };
  }

  /** A fingerprint has the fragment only if the request itself sets `render`, but views differ under the run's too. */
  #keyOfHop(hop: CrawlRequest): Fingerprint {
    const { admission, options } = this.#context;
    const isView = options.render && hop.overrides?.render === undefined && hasRouteFragment(hop.url);
    return admission.keyOf(isView ? hop.with({ render: true }) : hop);
  }

  #redirectedBy(request: CrawlRequest): readonly Fingerprint[] {
    return (isDeduplicated(request) && this.#redirected.get(this.#context.admission.keyOf(request))) || [];
  }

  #hooksWantResponse(request: CrawlRequest): boolean {
    return Boolean(this.#context.spider.login ?? this.#context.optionsFor(request).retryIf);
  }

  /**
   * Whether a permanent redirect can be trusted without a look at its target. It cannot if an earlier run or
   * another worker may have fetched the target, because `#loginForms` would not have it.
   */
  #hasMoved(request: CrawlRequest, hop: CrawlRequest, { status, headers }: CrawlResponse): boolean {
    if ((status !== 301 && status !== 308) || headers['set-cookie']) return false;
    if (this.#context.jobRef.current.resumed || !this.#sawStart || this.#loginForms.get(hop.url))
      return false;
    return !urlSuggestsWall(request.url, hop.url);
  }
}
