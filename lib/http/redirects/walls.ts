import { RecentMap } from '../../base/recent-map.js';
import { redact } from '../../base/terminal-text.js';
import { type Fingerprint, fingerprintOf, fingerprintOfText } from '../../model/fingerprint.js';
import { Requeue } from '../../model/outcomes.js';
import { CrawlRequest, nextTry } from '../../model/request.js';
import { type CrawlResponse, RequestError } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import type { ChainEnd } from './chain-end.js';
import { wallAddress } from './wall-signs.js';

/** A wall is confirmed when this many different requests have ended on it. */
const CONFIRMED_AT = 3;
/** The owner of the claim that keeps a confirmed wall from every callback. No request has this fingerprint. */
const NOBODY: Fingerprint = fingerprintOfText('nobody');

function isSingleEntry(start: unknown): boolean {
  if (Array.isArray(start)) return start.length === 1;
  return typeof start === 'string' || start instanceof URL || start instanceof CrawlRequest;
}

/**
 * Decides what happens to the requests that a redirect has led to a wall.
 *
 * One such request may be meant: a spider asks for `/account`, and fills in the form that it gets. Many are not. The
 * first requests cannot know which case they are, so they go to the back of the queue once. By their second try the
 * wall is confirmed, or it has gone, or they are still alone and one of them gets the page.
 */
export class Walls {
  readonly #context: DownloadContext;
  /** For each session and wall, the first requests that ended there. */
  readonly #arrivals: RecentMap<Set<Fingerprint>> = new RecentMap(10_000);

  constructor(context: DownloadContext) {
    this.#context = context;
  }

  /** Resolves if the request may have its response. Otherwise it rejects with a failure, a drop or a `Requeue`. */
  async check(request: CrawlRequest, response: CrawlResponse, end: ChainEnd | undefined): Promise<void> {
    const { spider, options, reporter } = this.#context;
    const address = wallAddress(response.url);
    const key = keyOf(request, address);
    const owner = fingerprintOf(request);
    const arrivals = this.#arrivals.get(key) ?? new Set();
    const isFirstTry = !arrivals.has(owner);
    this.#arrivals.set(key, arrivals);
    if (arrivals.size < CONFIRMED_AT) arrivals.add(owner);

    if (arrivals.size >= CONFIRMED_AT) return this.confirm(request, response);
    if (request.lineage?.role === 'side') {
      // The caller of `response.fetch` can see where it has arrived. A download would store the wall as its file.
      if (!request.overrides?.sink) return;
    } else {
      const isOnlyRequest = request.lineage?.role === 'start' && isSingleEntry(spider.start);
      const secondTry =
        isFirstTry && !isOnlyRequest && nextTry(request, 'redirect wall', { ...options, retries: Infinity });
      if (secondTry) throw new Requeue(secondTry);
      if (end && !end.fetched) throw end.drop;
      if (!end && (await this.#claim(key, owner))) {
        if (!isOnlyRequest)
          reporter.warnOnce(
            `lone ${key}`,
            `${describe(request, address)} The callback gets that page instead of the requested one.`,
          );
        return;
      }
    }
    throw new RequestError('REDIRECT_WALL', describe(request, address), request, response);
  }

  /** Fails a request that has ended on a page which is known to be a wall. The first one logs a warning. */
  async confirm(request: CrawlRequest, response: CrawlResponse): Promise<never> {
    const { spider, options, reporter } = this.#context;
    const address = wallAddress(response.url);
    const key = keyOf(request, address);
    const kept = options.job ? ' The job keeps them for "retryFailed".' : '';
    const advice = spider.login
      ? 'If it means that the session has expired, make "isSignedOut" return true for that page. It gets the response after the redirects.'
      : 'To sign in, give the spider a "login".';
    reporter.warnOnce(
      key,
      `Many requests are redirected to ${redact(address)}, which looks like a login, consent or challenge page. They fail as REDIRECT_WALL.${kept} ${advice}`,
    );
    await this.#claim(key, NOBODY);
    throw new RequestError('REDIRECT_WALL', describe(request, address), request, response);
  }

  /** The claim is in the frontier, so it holds for a resumed job and for the other workers too. */
  #claim(key: string, owner: Fingerprint): boolean | Promise<boolean> {
    return this.#context.jobRef.current.frontier.claim(fingerprintOfText(key), owner);
  }
}

function keyOf({ session }: CrawlRequest, address: string): string {
  return `wall ${session ?? 'default'} ${address}`;
}

function describe({ url }: CrawlRequest, address: string): string {
  return redact(`${url} redirects to ${address}, which looks like a login, consent or challenge page.`);
}
