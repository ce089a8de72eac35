import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf, SilklineError } from '../../base/error.js';
import { RecentMap } from '../../base/recent-map.js';
import { redact } from '../../base/terminal-text.js';
import type { Login, Next } from '../../model/callback.js';
import { checkSignInResult } from '../../model/mistakes/login.js';
import { Requeue } from '../../model/outcomes.js';
import { CrawlRequest, nextTry } from '../../model/request.js';
import { type CrawlResponse, RequestError } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import { NetworkError } from '../failures.js';
import { isRepeatable } from '../hop.js';
import type { RedirectDeduplicator } from '../redirects/deduplicator.js';
import { type Attempt, attempt } from './attempt.js';
import { signInRun } from './sign-in-run.js';

/** If this many pages in a row stay signed out, the login has failed, although a public page still loads. */
export const MAX_REFUSED_IN_A_ROW = 5;
const LONGEST_SIGN_IN_WAIT = 30_000;

function isPassingTrouble(thrown: unknown): thrown is RequestError {
  if (!(thrown instanceof RequestError)) return false;
  const { code, cause, status = 0 } = thrown;
  return code === 'HOST_DOWN' || cause instanceof NetworkError || status >= 500 || status === 429;
}

/**
 * Keeps one session signed in.
 *
 * The first request that is signed out runs `signIn` and is then sent again alone, while the others wait. So its
 * answer shows whether signing in helps, however soon the session expires again. If it is still signed out, a page
 * that loaded earlier tells a failed login from one page that this account may not see.
 */
export class SessionLogin {
  readonly #context: DownloadContext;
  readonly #deduplicator: RedirectDeduplicator;
  readonly #name: string;
  /** How many sign-ins have begun. An answer to a request that was sent under a lower count starts no other. */
  #signIns = 0;
  /** Set while one request signs in or checks the session. It never rejects. */
  #busy: Promise<unknown> | undefined;
  #failure: SilklineError | undefined;
  /** The latest page that was signed in, and how many have been. */
  #goodPage: CrawlRequest | undefined;
  #goodPages = 0;
  /** Whether the latest sign-in did not help the request that asked for it. */
  #wasUseless = false;
  #refusedInARow = 0;
  /** The URLs that stayed signed out and have gone back to the queue once. */
  readonly #postponed: RecentMap<true> = new RecentMap(10_000);

  constructor(context: DownloadContext, deduplicator: RedirectDeduplicator, name: string) {
    this.#context = context;
    this.#deduplicator = deduplicator;
    this.#name = name;
  }

  async send(request: CrawlRequest, next: Next): Promise<CrawlResponse> {
    const { limits } = this.#context;
    if (this.#signIns === 0) this.#alone(() => this.#signIn()).catch(() => {});
    for (let isResend = false; ; isResend = true) {
      while (this.#busy) await limits.unlessStopped(request, this.#busy);
      if (this.#failure) throw this.#leave(request, this.#failure);
      const signIns = this.#signIns;
      const tried = await this.#try(request, next, isResend).catch((thrown) => {
        if (codeOf(thrown) !== 'SESSION_RENEWED') throw thrown;
        this.#deduplicator.forget(request);
      });
      if (tried && tried.state !== 'signed-out') return tried.response;
      if (!tried || this.#busy || this.#failure || signIns !== this.#signIns) continue;
      const response = await this.#alone(() => this.#recover(request, tried.response, next));
      if (response) return response;
    }
  }

  /** Returns a function that tells whether the session's cookies may have been replaced since this call. */
  watch(): () => boolean {
    const signIns = this.#busy ? undefined : this.#signIns;
    return () => this.#busy !== undefined || signIns !== this.#signIns;
  }

  /** Signs in again for a page that was signed out in the browser. If that fails, the next `send` throws. */
  async renew(request: CrawlRequest): Promise<void> {
    if (!this.#failure) await this.#alone(() => this.#signInAgain(request));
  }

  /** Fails the login, because signing in has not helped `request`. Returns the error to throw for that request. */
  giveUp(request: CrawlRequest): Error {
    if (!this.#failure) this.#failAsUseless(request);
    return this.#leave(request, this.#failure as SilklineError);
  }

  /** Runs `work` while the session's other requests wait. */
  #alone<T>(work: () => Promise<T>): Promise<T> {
    let release: (value?: unknown) => void = () => {};
    this.#busy = new Promise((resolve) => {
      release = resolve;
    });
    return work().finally(() => {
      this.#busy = undefined;
      release();
    });
  }

  async #try(request: CrawlRequest, next: Next, isResend: boolean): Promise<Attempt> {
    const signIns = this.#signIns;
    const tried = await attempt(this.#context, request, next, {
      signIn: { isOutdated: () => signIns !== this.#signIns, mayRestart: isRepeatable(request) },
      // The cache may have stored the answer that was signed out.
      ...(isResend && { revisit: true }),
    });
    if (tried.state === 'signed-out') this.#deduplicator.forget(request);
    else if (tried.state === 'signed-in' && request !== this.#goodPage) this.#noteGoodPage(request);
    return tried;
  }

  #noteGoodPage({ url, method, headers, session, overrides, lineage }: CrawlRequest): void {
    this.#refusedInARow = 0;
    if (method !== 'GET' || overrides?.sink) return;
    this.#goodPages++;
    const side = lineage && { ...lineage, role: 'side' as const };
    this.#goodPage = new CrawlRequest(url, { headers, session, overrides, lineage: side });
  }

  /** Resolves with the request's signed-in response, or with `undefined` once the login has failed. */
  async #recover(
    request: CrawlRequest,
    first: CrawlResponse,
    next: Next,
  ): Promise<CrawlResponse | undefined> {
    const isLastChance = ++this.#refusedInARow >= MAX_REFUSED_IN_A_ROW;
    // A site may lock an account that signs in too often, so further forbidden pages do not each sign in.
    if (this.#wasUseless && !isLastChance && (await this.#goodPageLoads(next)))
      return this.#refuse(request, first);
    // Another worker with the same account can end a new session at once, so a login that has worked gets two tries.
    for (let tries = this.#goodPage && !this.#wasUseless ? 2 : 1; tries > 0; tries--) {
      await this.#signInAgain(request);
      if (this.#failure) return undefined;
      const { response, state } = await this.#try(request, next, true);
      this.#wasUseless = state === 'signed-out';
      if (!this.#wasUseless) {
        this.#refusedInARow = 0;
        return response;
      }
      if (!isLastChance && (await this.#goodPageLoads(next))) return this.#refuse(request, response);
    }
    return this.#failAsUseless(request);
  }

  async #goodPageLoads(next: Next): Promise<boolean> {
    return (
      this.#goodPage !== undefined && (await this.#try(this.#goodPage, next, true)).state !== 'signed-out'
    );
  }

  /** Handles a page that is signed out while another loads. It waits in the queue once, in case all the rest follow. */
  #refuse(request: CrawlRequest, response: CrawlResponse): undefined {
    const options = { ...this.#context.options, retries: Infinity };
    if (request.lineage?.role !== 'side' && !this.#postponed.get(request.url)) {
      this.#postponed.set(request.url, true);
      const later = nextTry(request, 'signed out', options);
      if (later) throw new Requeue(later);
    } else this.#refusedInARow = Math.max(this.#refusedInARow - 1, 0);
    // One page that loads, such as a public start page, is no proof that signing in works.
    if (this.#goodPages < 2) return this.#failAsUseless(request);
    const message = `${request.url} is signed out although other pages load. The account may have no access to it.`;
    throw new RequestError('SIGNED_OUT', message, request, response);
  }

  async #signInAgain(request: CrawlRequest): Promise<void> {
    this.#context.log.info(`${redact(request.url)} was signed out, so ${this.#label} signs in again.`);
    await this.#context.limits.unlessStopped(request, this.#signIn());
  }

  async #signIn(): Promise<void> {
    const { spider, run, stats, limits } = this.#context;
    const began = performance.now();
    for (let tries = 1; ; tries++) {
      this.#signIns++;
      stats.count('signIns');
      try {
        checkSignInResult(await (spider.login as Login).signIn(signInRun(run, this.#name), this.#name), run);
        return;
      } catch (cause) {
        const passing = isPassingTrouble(cause);
        if (passing && (await this.#waitToSignInAgain(cause, tries, performance.now() - began))) continue;
        // A stop ends the wait for a host that is down. That says nothing about the login, so the run only stops.
        if (passing && limits.stopped.aborted) this.#failure = cause;
        else this.#fail(`"signIn" threw: ${messageOf(cause).replace(/\.$/, '')}.`, cause);
        return;
      }
    }
  }

  /**
   * Resolves true when `signIn` should run again after a server or network error. Its POST cannot be retried alone,
   * because the form's token may be used up. A login that has never worked gets only `retries` more tries, since its
   * URL or its form may be wrong.
   */
  async #waitToSignInAgain(error: RequestError, tries: number, elapsed: number): Promise<boolean> {
    const { options, limits, log } = this.#context;
    const left = options.hostPatience - elapsed;
    const hasTries = this.#goodPage ? options.retries > 0 : tries <= options.retries;
    if (!hasTries || left <= 0 || error.code === 'HOST_DOWN' || limits.stopped.aborted) return false;
    if (tries === 1) log.warn(`Signing in met a failure that may pass, so it is repeated: ${error.message}`);
    const wait = Math.min(Math.max(options.retryDelay, elapsed / 2, 10), LONGEST_SIGN_IN_WAIT, left);
    return sleep(wait, true, { signal: limits.stopped }).catch(() => false);
  }

  get #label(): string {
    return this.#name === 'default' ? 'the session' : `the session "${this.#name}"`;
  }

  #failAsUseless({ url }: CrawlRequest): undefined {
    this.#fail(`${url} is still signed out after "signIn". Check the credentials and "isSignedOut".`);
  }

  #fail(why: string, cause?: unknown): void {
    const { phase, options } = this.#context;
    const kept = options.job ? ' The job keeps its queue. Run it again to resume.' : '';
    const message = `Signing in failed for ${this.#label}. ${why}${kept}`;
    this.#failure = new SilklineError('LOGIN_FAILED', redact(message), { cause });
    phase.failLater(this.#failure);
    phase.stop('login failed');
  }

  /**
   * The error for a request after the login has failed. A page goes back to the queue, and the run ends in order. A
   * side request cannot go back, so the run ends at once, and a job repeats the callback or item that made it.
   */
  #leave(request: CrawlRequest, failure: SilklineError): Error {
    if (request.lineage?.role !== 'side') return new Requeue();
    this.#context.fail(failure);
    return failure;
  }
}
