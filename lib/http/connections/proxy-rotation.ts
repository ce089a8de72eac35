import { codeOf, messageOf } from '../../base/error.js';
import type { Log } from '../../base/log.js';
import { RecentMap } from '../../base/recent-map.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import { NetworkError } from '../failures.js';
import { isRepeatable } from '../hop.js';

const FIRST_REST = 1000;
const LONGEST_REST = 60_000;
/** A proxy rests after this many failures in a row that may be the site's fault. */
const DOUBTFUL_FAILURES = 3;
/** These come when a proxy cannot reach a site, or when the site refuses the proxy's address. They may be the page's own too. */
const DOUBTFUL_STATUSES: ReadonlySet<number> = new Set([403, 429, 500, 502, 503, 504]);

interface ProxyState {
  answered: boolean;
  /** Failures since its last answer. */
  failures: number;
  /** How long its last rest was, or 0 if it has answered since. */
  rest: number;
  restsUntil: number;
}

/** Takes the proxies of a list in turn. A retry takes another proxy than its last try did, and a failing proxy rests. */
export class ProxyRotation {
  readonly #nameOf: (proxy: string) => string;
  readonly #log: Log;
  readonly #states: RecentMap<ProxyState> = new RecentMap(10_000);
  readonly #lastByUrl: RecentMap<string> = new RecentMap(10_000);
  #turn = 0;

  /** `nameOf` gives a proxy's name for the log, without its password. */
  constructor(nameOf: (proxy: string) => string, log: Log) {
    this.#nameOf = nameOf;
    this.#log = log;
  }

  /**
   * Sends a request through one of `proxies`. If that proxy is at fault and `failsOver` is set, the request moves on to
   * a proxy that is not resting, and this uses none of its retries.
   */
  async send(
    request: CrawlRequest,
    proxies: readonly string[],
    failsOver: boolean,
    through: (proxy: string) => Promise<CrawlResponse>,
  ): Promise<CrawlResponse> {
    for (let untried = proxies; ; ) {
      const proxy = this.#choose(untried, request.url);
      const state = this.#stateOf(proxy);
      try {
        const response = await through(proxy);
        if (DOUBTFUL_STATUSES.has(response.status)) this.#failed(proxy, false, `status ${response.status}`);
        else Object.assign(state, { answered: true, failures: 0, rest: 0, restsUntil: 0 });
        return response;
      } catch (error) {
        const refusedLogin = codeOf(error) === 'PROXY_AUTH';
        if (!refusedLogin && !(error instanceof NetworkError)) throw error;
        const sent = error instanceof NetworkError && error.sent;
        const atFault = !sent || !state.answered;
        this.#failed(proxy, atFault, messageOf(error));
        untried = untried.filter((each) => each !== proxy && !this.#rests(each));
        if (!failsOver || !atFault || untried.length === 0 || (sent && !isRepeatable(request))) throw error;
      }
    }
  }

  #choose(proxies: readonly string[], url: string): string {
    const last = this.#lastByUrl.get(url);
    const first = this.#turn++;
    let best = proxies[first % proxies.length] as string;
    let bestCost = Infinity;
    for (let step = 0; step < proxies.length && bestCost > 0; step++) {
      const proxy = proxies[(first + step) % proxies.length] as string;
      const { rest } = this.#stateOf(proxy);
      // A proxy whose rest is over is tried with a new request. A retry has fewer tries to spare.
      const failing = this.#rests(proxy) || (last !== undefined && rest > 0);
      const cost = (failing ? 2 + rest / LONGEST_REST : 0) + Number(proxy === last);
      if (cost < bestCost) [best, bestCost] = [proxy, cost];
    }
    const state = this.#stateOf(best);
    // Until this request has shown that the proxy works again, no other request takes it.
    if (state.rest > 0 && !this.#rests(best)) {
      state.rest = Math.min(state.rest * 2, LONGEST_REST);
      state.restsUntil = performance.now() + state.rest;
    }
    this.#lastByUrl.set(url, best);
    return best;
  }

  #failed(proxy: string, atFault: boolean, why: string): void {
    const state = this.#stateOf(proxy);
    if (++state.failures < DOUBTFUL_FAILURES && !atFault) return;
    if (state.rest === 0) {
      this.#log[atFault ? 'warn' : 'debug'](
        `The proxy ${this.#nameOf(proxy)} is paused after a failure: ${why}`,
      );
      state.rest = FIRST_REST;
    }
    state.restsUntil = performance.now() + state.rest;
  }

  #rests(proxy: string): boolean {
    return this.#stateOf(proxy).restsUntil > performance.now();
  }

  #stateOf(proxy: string): ProxyState {
    let state = this.#states.get(proxy);
    if (!state) {
      state = { answered: false, failures: 0, rest: 0, restsUntil: 0 };
      this.#states.set(proxy, state);
    }
    return state;
  }
}
