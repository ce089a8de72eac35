import { RecentMap } from '../../base/recent-map.js';
import { redact } from '../../base/terminal-text.js';
import { type Fingerprint, fingerprintOfText } from '../../model/fingerprint.js';
import { DropRequest } from '../../model/outcomes.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';

/** The result of fetching a URL. */
type Outcome = 'page' | 'redirect' | 'failed';

/** A response, and the URL that it redirects to, if any. */
export interface Step {
  response: CrawlResponse;
  target: string | undefined;
}

function duplicate(url: string): DropRequest {
  return new DropRequest('duplicate', `It redirects to ${redact(url)}, which has already been requested.`);
}

/**
 * Ensures that a page reaches a callback only once, however many links redirect to it.
 *
 * Each hop claims its fingerprint in the frontier. A failed claim is not enough to drop the chain: the URL may be a
 * login or consent endpoint that redirects each visitor to a different page. The chain is dropped before the request
 * only if the URL is known to be a page, or if it is the target of a permanent redirect and its outcome is unknown.
 */
export class RedirectDeduplicator {
  readonly #context: DownloadContext;
  readonly #outcomes: RecentMap<Outcome | Promise<Outcome>> = new RecentMap(20_000);

  constructor(context: DownloadContext) {
    this.#context = context;
  }

  /**
   * The fingerprint under which this request's chain claims its hops, or `undefined` if the request is not
   * deduplicated. It also records that the request's own URL redirects.
   */
  ownerOf(request: CrawlRequest): Fingerprint | undefined {
    if (!request.dedupe || request.method !== 'GET' || request.lineage?.role === 'side') return undefined;
    const owner = this.#context.admission.keyOf(request);
    this.#outcomes.set(owner, 'redirect');
    return owner;
  }

  /** Sends the hop that `redirect` points to. Throws `DropRequest` if another request delivers that page. */
  async follow(
    owner: Fingerprint,
    hop: CrawlRequest,
    redirect: CrawlResponse,
    sendHop: (hop: CrawlRequest) => Promise<Step>,
  ): Promise<Step> {
    const { frontier } = this.#context.jobRef.current;
    const key = this.#context.admission.keyOf(hop);
    this.#context.admission.redirected(hop, key);
    const claimed = frontier.claim(key, owner);
    const isOwner = typeof claimed === 'boolean' ? claimed : await claimed;
    let previous = key === owner ? 'redirect' : this.#outcomes.get(key);
    if (!isOwner) {
      if (previous instanceof Promise) previous = await previous;
      const isPermanent =
        (redirect.status === 301 || redirect.status === 308) && !redirect.headers['set-cookie'];
      if (previous === 'page' || (isPermanent && previous === undefined)) throw duplicate(hop.url);
    }
    const pending = sendHop(hop);
    const outcome = ({ target, response }: Step): Outcome => {
      if (target !== undefined) return 'redirect';
      return response.status < 400 ? 'page' : 'failed';
    };
    // Store the promise before awaiting it, so that a concurrent chain waits for this outcome instead of fetching too.
    if (previous !== 'redirect')
      this.#outcomes.set(
        key,
        pending.then(outcome, () => 'failed'),
      );
    const step = await pending;
    if (step.target !== undefined) return step;
    // If an earlier request for this URL was redirected, no callback has seen this page. A second claim gives it to the
    // first redirect chain that ends here.
    const first = previous === 'redirect' ? frontier.claim(fingerprintOfText(`page ${key}`), owner) : isOwner;
    if (await first) return step;
    throw duplicate(hop.url);
  }
}
