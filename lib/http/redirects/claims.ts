import { RecentMap } from '../../base/recent-map.js';
import { redact } from '../../base/terminal-text.js';
import { type Fingerprint, fingerprintOf, fingerprintOfText } from '../../model/fingerprint.js';
import { DropRequest } from '../../model/outcomes.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';

/** What a URL turned out to be. */
type Outcome = 'page' | 'redirect' | 'failed';

/** An answer, with where it leads on to. */
export interface Step {
  response: CrawlResponse;
  target: string | undefined;
}

function duplicate(url: string): DropRequest {
  return new DropRequest('duplicate', `It redirects to ${redact(url)}, which has been seen.`);
}

/**
 * Gives a page one callback however many links redirect to it. A URL that has been seen may be a gate that sends
 * each visitor on to another place, so a chain is dropped only where that URL is known to be a page.
 */
export class Claims {
  readonly #context: DownloadContext;
  readonly #outcomes: RecentMap<Outcome | Promise<Outcome>> = new RecentMap(20_000);

  constructor(context: DownloadContext) {
    this.#context = context;
  }

  /** The owner of the claims in this request's chain, or `undefined` where its callback must run in any case. */
  ownerOf(request: CrawlRequest): Fingerprint | undefined {
    if (!request.dedupe || request.method !== 'GET' || request.lineage?.role === 'side') return undefined;
    const owner = fingerprintOf(request);
    this.#outcomes.set(owner, 'redirect');
    return owner;
  }

  /** Takes the hop that `cause` led to, or throws `DropRequest`. */
  async pass(
    owner: Fingerprint,
    hop: CrawlRequest,
    cause: CrawlResponse,
    take: (hop: CrawlRequest) => Promise<Step>,
  ): Promise<Step> {
    const { frontier } = this.#context.jobRef.current;
    const key = fingerprintOf(hop);
    const claimed = frontier.claim(key, owner);
    const ours = typeof claimed === 'boolean' ? claimed : await claimed;
    let known = key === owner ? 'redirect' : this.#outcomes.get(key);
    if (!ours) {
      if (known instanceof Promise) known = await known;
      const moved = (cause.status === 301 || cause.status === 308) && !cause.headers['set-cookie'];
      if (known === 'page' || (moved && known === undefined)) throw duplicate(hop.url);
    }
    const taken = take(hop);
    const outcome = ({ target, response }: Step): Outcome => {
      if (target !== undefined) return 'redirect';
      return response.status < 400 ? 'page' : 'failed';
    };
    if (known !== 'redirect')
      this.#outcomes.set(
        key,
        taken.then(outcome, () => 'failed'),
      );
    const step = await taken;
    if (step.target !== undefined) return step;
    // Whoever had this URL before was sent elsewhere, so its page goes to the first chain that ends here.
    const first = known === 'redirect' ? frontier.claim(fingerprintOfText(`page ${key}`), owner) : ours;
    if (await first) return step;
    throw duplicate(hop.url);
  }
}
