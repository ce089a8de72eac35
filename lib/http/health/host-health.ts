import { SilklineError } from '../../base/error.js';
import { RecentMap } from '../../base/recent-map.js';
import { hostOf } from '../../base/url.js';
import type { Next } from '../../model/callback.js';
import { Requeue } from '../../model/outcomes.js';
import { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import { NetworkError } from '../failures.js';
import { isRepeatable, originOf } from '../hop.js';
import { isRefusal } from '../pacing/rate-limits.js';
import type { Transport } from '../transport.js';
import { hasOwnProxy, LocalTrouble } from './local-trouble.js';
import { pointsToMaintenance } from './maintenance.js';
import type { OriginHealth } from './origin-health.js';
import { Origins } from './origins.js';
import { Refusals } from './refusals.js';

/** A request that is the first to fail in this many outages may be their cause. From then on its failures use up its retries. */
const MAX_OUTAGES = 10;

/** The result of one try that did not succeed: a response or an error. */
type Failure = { response: CrawlResponse; error?: undefined } | { response?: undefined; error: unknown };

function mayBeTrouble(response: CrawlResponse): boolean {
  const { status } = response;
  return status >= 500 || status === 429 || status === 408 || pointsToMaintenance(response);
}

function deliver({ response, error }: Failure): CrawlResponse {
  if (response) return response;
  throw error;
}

/**
 * The last policy before the transport. It keeps a host's trouble from using up the retries of its pages.
 *
 * A request that fails in an outage, or that is refused, goes back to the frontier as it was. A request that cannot go
 * back waits here, and then its hop is sent again. Every other failure passes on to the retry policy.
 */
export class HostHealth {
  readonly origins: Origins;
  readonly #context: DownloadContext;
  readonly #transport: Transport;
  readonly #local: LocalTrouble;
  readonly #refusals: Refusals;
  readonly #outagesByUrl: RecentMap<number> = new RecentMap(10_000);

  constructor(context: DownloadContext, transport: Transport) {
    const { rateLimits } = transport.pacing;
    this.#context = context;
    this.#transport = transport;
    this.origins = new Origins(context, rateLimits, (probe) => transport.send(probe));
    this.#local = new LocalTrouble(context, transport, this.origins.referenceRequests);
    this.#refusals = new Refusals(context, rateLimits);
  }

  readonly send: Next = (request) => {
    const { options } = this.#context;
    if (options.hostPatience === 0 || (request.overrides?.retries ?? options.retries) === 0)
      return this.#transport.send(request);
    const origin = originOf(request.url);
    const health = this.origins.get(origin);
    if (health?.pause || health?.givenUp) return this.#sendLater(request, health);
    const began = performance.now();
    return this.#transport.send(request).then(
      (response) => {
        const { status } = response;
        if (status >= 300 && mayBeTrouble(response)) return this.#failed(request, origin, { response });
        this.origins.answered(origin, request, status, began);
        this.#local.answered(request);
        this.#refusals.answered(origin, request);
        return response;
      },
      (error) => this.#failed(request, origin, { error }),
    );
  };

  async #failed(request: CrawlRequest, origin: string, failure: Failure): Promise<CrawlResponse> {
    const { limits } = this.#context;
    const { response, error } = failure;
    if (response ? !this.#isPassing(request, response.status) : !(error instanceof NetworkError))
      return deliver(failure);
    if (error instanceof NetworkError && !limits.stopped.aborted) {
      if (await this.#local.waitOut(request, error)) return this.#again(request, origin);
      // The probe of another request would take another proxy, so it says nothing about this failure.
      if (error.code === 'PROXY_FAILED' && hasOwnProxy(this.#context, request)) throw error;
    }
    const health = await this.origins.find(origin, request);
    if (limits.stopped.aborted) return this.#afterStop(request, failure, health);
    if (response && this.#isRefusal(response)) return this.#refused(request, response, health);
    if (!health) return deliver(failure);

    const safe = isSafeToResend(request, failure);
    // Until the probe has ended, each further request that cannot be resent would be lost too. So the queue waits.
    const outage = health.isOutage(request.url, !safe);
    if (!safe) return deliver(failure);
    if (!(await this.#wait(request, outage))) {
      if (response?.status !== 503) return deliver(failure);
      this.#refusals.unavailable(origin);
      return this.#isRefusal(response) ? this.#refused(request, response, health) : response;
    }
    if (health.firstFailed !== request.url) return this.#again(request, origin);
    const outages = (this.#outagesByUrl.get(request.url) ?? 0) + 1;
    this.#outagesByUrl.set(request.url, outages);
    return outages > MAX_OUTAGES ? deliver(failure) : this.#again(request, origin);
  }

  async #refused(
    request: CrawlRequest,
    response: CrawlResponse,
    health: OriginHealth | undefined,
  ): Promise<CrawlResponse> {
    const { stats, events } = this.#context;
    if (!(await this.#wait(request, this.#refusals.isRateLimit(request, health)))) return response;
    const reason = String(response.status);
    const leased = returnable(request);
    // The lower priority lets other pages go first, in case the host refuses only this one.
    if (leased) throw new Requeue(copyOf(leased, { retryReason: reason, priority: leased.priority - 1 }));
    stats.countRetry(reason);
    events.emit('retry', request, reason);
    return this.#again(request, originOf(request.url));
  }

  /** Sends a request again after a wait, unless the run has stopped meanwhile. */
  #again(request: CrawlRequest, origin: string): Promise<CrawlResponse> {
    if (!this.#context.limits.stopped.aborted) return this.send(request);
    this.#context.signal.throwIfAborted();
    if (returnable(request)) throw new Requeue();
    throw new SilklineError('HOST_DOWN', `The run was stopped while it waited for ${origin}.`);
  }

  /** A stopping run waits for nothing. A job keeps the request in its queue, since the failure may not be its own. */
  #afterStop(request: CrawlRequest, failure: Failure, health: OriginHealth | undefined): CrawlResponse {
    const kept = this.#context.jobRef.ifOpen?.durable && returnable(request);
    if (health && kept && isSafeToResend(request, failure)) throw new Requeue();
    return deliver(failure);
  }

  /** Deals with a request for a host that is paused or given up. */
  async #sendLater(request: CrawlRequest, health: OriginHealth): Promise<CrawlResponse> {
    const { origin, pause } = health;
    const leased = returnable(request);
    if (!pause) {
      if (!this.#context.limits.stopped.aborted) await this.#wait(request, health.recheck());
      if (!health.givenUp) return this.#again(request, origin);
      const { hostPatience } = this.#context.options;
      const message = `${origin} has been down (${health.givenUp.failure}) for longer than "hostPatience", ${hostPatience} ms. Raise that option, or retry the job's failed requests later.`;
      throw new SilklineError('HOST_DOWN', message);
    }
    // A browser's request does not wait. If its own host is down, the page is rendered again.
    if (request.overrides?.cancel) throw new SilklineError('HOST_DOWN', `${origin} is down.`);
    if (leased) {
      if (health.holdsQueue && hostOf(leased.url) === hostOf(request.url)) throw new Requeue();
      // Its own queue is not paused, as after a redirect from another host. The frontier would hand it out again at once.
      const notBefore = Date.now() + Math.ceil(2 * health.interval);
      throw new Requeue(copyOf(leased, { retryReason: 'host paused', notBefore }));
    }
    await this.#wait(request, pause);
    return this.#again(request, origin);
  }

  /** Waits without using up `concurrency`. When the run stops, a request that can go back to the frontier does. */
  #wait<T>(request: CrawlRequest, waited: Promise<T>): Promise<T> {
    return returnable(request) ? this.#context.limits.waitAside(request, waited) : waited;
  }

  /** Whether the failure may be temporary. 501 and 505 are final, and a status that the user accepts is an answer. */
  #isPassing(request: CrawlRequest, status: number): boolean {
    const { retryStatus, acceptStatus } = this.#context.optionsFor(request);
    if (status < 400 || retryStatus.includes(status)) return true;
    return (
      status > 505 && !(typeof acceptStatus === 'boolean' ? acceptStatus : acceptStatus.includes(status))
    );
  }

  #isRefusal({ status, headers, url }: CrawlResponse): boolean {
    const { rateLimits } = this.#transport.pacing;
    return isRefusal(status, headers) || (status === 503 && rateLimits.refusesWith503(hostOf(url)));
  }
}

/** Whether the hop can be sent again: it is repeatable, or the server cannot have acted on it. */
function isSafeToResend(hop: CrawlRequest, { response, error }: Failure): boolean {
  if (isRepeatable(hop)) return true;
  return response ? response.status === 503 || response.status === 429 : !(error as NetworkError).sent;
}

/**
 * The request as the frontier leased it, if it may go back there. A POST may not once the server has answered it with a
 * redirect, because it would start again from its first hop.
 */
function returnable(hop: CrawlRequest): CrawlRequest | undefined {
  const open = hop.lineage?.role === 'side' ? undefined : hop.openRequest;
  if (!open?.leased) return undefined;
  const { request } = open;
  const isFirstHop = request.url === hop.url && request.method === hop.method;
  return isFirstHop || isRepeatable(request) ? request : undefined;
}

function copyOf(leased: CrawlRequest, changes: Partial<CrawlRequest>): CrawlRequest {
  return new CrawlRequest(leased.url, { ...leased, ...changes, openRequest: undefined });
}
