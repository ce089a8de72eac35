import { after } from '../../base/timer.js';
import { hostOf } from '../../base/url.js';
import type { Next } from '../../model/callback.js';
import type { CrawlRequest } from '../../model/request.js';
import type { DownloadContext } from '../context.js';
import type { RateLimits } from '../pacing/rate-limits.js';
import { type ProbeResult, probe } from './probe.js';

/** How many failures start a probe without waiting for other answers. It doubles while the probes find the host up. */
const FIRST_BATCH = 3;
const LARGEST_BATCH = 16;
/** A probe's timeout starts here and grows with the pause, so that a host that hangs is noticed long before `timeout`. */
const FIRST_PROBE_TIMEOUT = 10_000;
const LONGEST_INTERVAL = 30_000;
/** A host that was given up is probed again for a new request, at most this often. */
const RECHECK_INTERVAL = 60_000;
/** This many brief 503 outages in quick succession are a rate limit. */
const BRIEF_OUTAGES = 2;

/** What the origins of a run share. */
export interface HealthParts {
  readonly context: DownloadContext;
  readonly rateLimits: RateLimits;
  readonly send: Next;
  /** The origins that have a timer or a probe under way. */
  readonly troubled: Map<string, OriginHealth>;
  /** Whether pages have come from several ports of this host name. The origins of a host name share one queue. */
  hasSeveralPorts(host: string): boolean;
}

/** A failed request that waits to learn whether the host or only its page has failed. */
interface PendingFailure {
  readonly at: number;
  readonly url: string;
  resolve(outage: boolean): void;
}

interface Pause {
  readonly since: number;
  readonly ended: Promise<void>;
  /** False if the queue goes on, because it has the requests of another server too. */
  readonly holdsQueue: boolean;
  probes: number;
  end(): void;
}

function seconds(ms: number): string {
  return `${Number((ms / 1000).toFixed(1))} s`;
}

/**
 * The health of one origin that has answered. It is up, paused, or given up after `hostPatience`.
 *
 * A failure counts as its page's own once a request that began after it has been answered. If no such answer comes by
 * itself, a probe decides. A probe that fails pauses the host's queue until a later probe succeeds.
 */
export class OriginHealth {
  readonly origin: string;
  /** How often it has been paused. */
  outages = 0;
  /** The URL that failed first in the latest outage. */
  firstFailed: string | undefined;
  /** Set from the end of the patience until the host answers again. */
  givenUp: { failure: string; checkedAt: number } | undefined;
  readonly #parts: HealthParts;
  /** The last two requests that are fit for a probe. There are two, because one page can break by itself. */
  #latest: CrawlRequest;
  #earlier: CrawlRequest;
  #rank = 0;
  #pending: PendingFailure[] = [];
  #batch: number = FIRST_BATCH;
  #probing = false;
  #pause: Pause | undefined;
  /** The time spent in pauses since a request last succeeded, so that answered probes alone cannot renew the patience. */
  #waited = 0;
  #briefOutages = 0;
  #resumedAt: number = -Infinity;
  #rechecking: Promise<void> | undefined;
  #releaseHold: (() => void) | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(parts: HealthParts, origin: string, answered: CrawlRequest) {
    this.#parts = parts;
    this.origin = origin;
    this.#latest = answered;
    this.#earlier = answered;
  }

  /** While the host is paused, a promise for the end of the pause. */
  get pause(): Promise<void> | undefined {
    return this.#pause?.ended;
  }

  /** Whether a pause keeps the frontier from handing out this host's requests. */
  get holdsQueue(): boolean {
    return this.#pause?.holdsQueue === true;
  }

  /** The time until the next probe of a paused host. */
  get interval(): number {
    const first = Math.max(this.#parts.context.options.retryDelay, 10);
    const elapsed = this.#pause ? performance.now() - this.#pause.since : 0;
    return Math.min(Math.max(first, elapsed / 3), LONGEST_INTERVAL);
  }

  /** Whether a real page, and not only robots.txt or an error page, has been answered. */
  get hasPage(): boolean {
    return this.#rank === 2;
  }

  /** Notes an answer to a request that began at `began`. Returns whether it is the first of the best kind so far. */
  answered(request: CrawlRequest, status: number, began: number): boolean {
    const isPage = status < 300 && !request.url.endsWith('/robots.txt');
    const rank = request.method === 'GET' ? 1 + Number(isPage) : 0;
    const better = rank > this.#rank;
    if (rank >= this.#rank) {
      this.#earlier = better ? request : this.#latest;
      this.#latest = request;
      this.#rank = rank;
    }
    // A redirect does not show that the host is up, because it may lead to an error page.
    if (status >= 300 && status < 400 && status !== 304) return better;
    this.#waited = 0;
    if (this.#pending.length > 0) this.#clearFailuresBefore(began);
    return better;
  }

  /** Resolves whether the failure that has just happened is part of an outage. With `urgent`, the queue waits too. */
  isOutage(url: string, urgent: boolean): Promise<boolean> {
    if (this.#pause || this.givenUp) return Promise.resolve(true);
    return new Promise((resolve) => {
      const { context, troubled } = this.#parts;
      const host = hostOf(this.#latest.url);
      const count = this.#pending.push({ at: performance.now(), url, resolve });
      troubled.set(this.origin, this);
      if (urgent || count > LARGEST_BATCH + 2 * context.limits.configured(host).perHost)
        this.#releaseHold ??= context.limits.hold(host);
      if (urgent) this.#batch = 1;
      this.#schedule();
    });
  }

  /** Sends one probe now, with no effect on the state. */
  probe(timeout?: number): Promise<ProbeResult> {
    return probe(this.#parts.context, this.#parts.send, this.#latest, timeout, this.hasPage);
  }

  /** Probes a host that was given up, unless that was done a moment ago. */
  async recheck(): Promise<void> {
    const { givenUp } = this;
    const { options, log } = this.#parts.context;
    if (!givenUp || performance.now() - givenUp.checkedAt < Math.min(options.hostPatience, RECHECK_INTERVAL))
      return;
    this.#rechecking ??= this.probe(FIRST_PROBE_TIMEOUT).then(({ failure, status }) => {
      this.#rechecking = undefined;
      givenUp.checkedAt = performance.now();
      if (failure || status === 429) return;
      this.givenUp = undefined;
      log.info(`${this.origin} is back.`);
    });
    await this.#rechecking;
  }

  giveUp(failure: string): void {
    if (this.givenUp) return;
    const { log, options } = this.#parts.context;
    this.givenUp = { failure, checkedAt: performance.now() };
    this.#waited = 0;
    this.#parts.rateLimits.reset(hostOf(this.#latest.url));
    log.warn(
      `Gave up on ${this.origin} after ${seconds(options.hostPatience)} (${failure}). Its requests fail as HOST_DOWN.`,
    );
    this.settle();
  }

  /** Ends the pause and every wait. The requests that wait in `isOutage` are told that there was an outage. */
  settle(): void {
    this.#pause?.end();
    this.#pause = undefined;
    for (const { resolve } of this.#pending.splice(0)) resolve(true);
    this.#schedule();
  }

  /** The host has answered a request that began at `began`, so the failures before that were their pages' own. */
  #clearFailuresBefore(began: number): void {
    while (this.#pending.length > 0 && (this.#pending[0] as PendingFailure).at <= began)
      this.#pending.shift()?.resolve(false);
    this.#schedule();
  }

  /** Starts a probe when enough failures wait, or when no other answer can be expected. */
  #schedule(): void {
    if (this.#pause) return;
    clearTimeout(this.#timer);
    if (this.#pending.length === 0) {
      this.#releaseHold?.();
      this.#releaseHold = undefined;
      this.#parts.troubled.delete(this.origin);
    } else if (this.#probing) return;
    else if (this.#pending.length >= this.#batch) void this.#probeNow();
    else {
      // The first timer gives the source a turn to hand out the host's next request.
      this.#timer = after(2, () => {
        const wait = this.#parts.context.limits.nextAnswerIn(hostOf(this.#latest.url));
        this.#timer = after(2 * wait, () => this.#probeNow());
      });
    }
  }

  async #probeNow(): Promise<void> {
    const began = performance.now();
    this.#probing = true;
    const { failure } = await this.probe(FIRST_PROBE_TIMEOUT);
    this.#probing = false;
    if (!failure) {
      this.#batch = Math.min(Math.max(this.#batch * 2, FIRST_BATCH), LARGEST_BATCH);
      this.#clearFailuresBefore(began);
    } else if (this.#pending.length > 0) this.#beginPause(failure);
  }

  #beginPause(failure: string): void {
    const { limits, log, options } = this.#parts.context;
    const left = options.hostPatience - this.#waited;
    const host = hostOf(this.#latest.url);
    const holdsQueue = !this.#parts.hasSeveralPorts(host);
    const resume = limits.suspend(host, failure, holdsQueue);
    const deadline = after(left, () => this.giveUp(failure));
    let ended: () => void;
    const pause: Pause = {
      since: performance.now(),
      ended: new Promise((resolve) => {
        ended = resolve;
      }),
      holdsQueue,
      probes: 0,
      end: () => {
        clearTimeout(deadline);
        resume();
        ended();
      },
    };
    this.#pause = pause;
    this.outages++;
    this.firstFailed = this.#pending[0]?.url;
    this.#batch = FIRST_BATCH;
    log.warn(`${this.origin} is down (${failure}), so it is paused for up to ${seconds(left)}.`);
    for (const { resolve } of this.#pending.splice(0)) resolve(true);
    this.#probeLater(pause, failure);
  }

  #probeLater(pause: Pause, failure: string): void {
    clearTimeout(this.#timer);
    this.#timer = after(this.interval, async () => {
      [this.#latest, this.#earlier] = [this.#earlier, this.#latest];
      const elapsed = performance.now() - pause.since;
      const result = await this.probe(FIRST_PROBE_TIMEOUT + elapsed / 2);
      pause.probes++;
      if (this.#pause !== pause) return;
      if (result.failure) this.#probeLater(pause, result.failure);
      else this.#resume(pause, failure);
    });
  }

  #resume({ since, probes }: Pause, failure: string): void {
    const { context, rateLimits } = this.#parts;
    const elapsed = performance.now() - since;
    this.#waited += elapsed;
    const recent = since - this.#resumedAt < 2 * elapsed + 1000;
    this.#briefOutages = failure === 'status 503' && probes <= 3 ? 1 + (recent ? this.#briefOutages : 0) : 0;
    if (this.#briefOutages >= BRIEF_OUTAGES) rateLimits.treat503AsRefusal(hostOf(this.#latest.url));
    this.#resumedAt = performance.now();
    context.log.info(`${this.origin} is back after ${seconds(elapsed)}.`);
    this.settle();
  }
}
