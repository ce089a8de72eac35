import { setTimeout as sleep } from 'node:timers/promises';
import { SilklineError } from '../../base/error.js';
import { after } from '../../base/timer.js';
import { reasonOf } from './launch.js';
import type { PageActivity, PendingRequest } from './page-activity.js';
import { matchWithin, nextTask } from './page-functions.js';
import type { RenderTask } from './render-task.js';
import type { RequestInterceptor } from './request-interceptor.js';
import type { Tab } from './tab.js';

/** A page counts as loaded after this many milliseconds without a request. */
const NETWORK_IDLE_MS = 500;
/** A page that polls may never be idle, so a wait for its requests takes at most this fraction of the timeout. */
const PATIENCE_FRACTION = 1 / 3;
/** After a timer, or a request that others may depend on, the page gets this long to make its next request. */
export const FOLLOW_UP_MS = 100;
/** A timer that makes a request is often followed by one that shows the answer. A poll would go on for ever. */
const MAX_TIMER_WAITS = 2;
const POLL_MS = 25;
/** How long the page itself looks for a selector before Playwright, which also looks into shadow trees, is asked. */
const NATIVE_MATCH_MS = 400;

export function isSelectorError(thrown: unknown): boolean {
  return /pars(e|ing).*selector|valid selector/i.test(reasonOf(thrown));
}

/** Waits for things to happen in one page, and fails the page when a step takes too long. */
export class PageWaits {
  /** What the current step waits for, for the message of a timeout. */
  waitingFor = 'the page to load';
  readonly activity: PageActivity;
  /** Milliseconds after which a wait for something that may never happen gives up. */
  readonly patience: number;
  readonly #task: RenderTask;
  readonly #tab: Tab;
  readonly #interceptor: RequestInterceptor;
  /** The requests that an earlier wait has given up on. */
  readonly #abandoned: Set<PendingRequest> = new Set();
  /** The keys of the polls among them. A long poll is made again as soon as it is answered, so it is always pending. */
  readonly #longPolls: Set<string> = new Set();
  #timer: NodeJS.Timeout | undefined;

  constructor(task: RenderTask, tab: Tab, interceptor: RequestInterceptor) {
    this.#task = task;
    this.#tab = tab;
    this.#interceptor = interceptor;
    this.activity = interceptor.activity;
    this.patience = task.timeout * PATIENCE_FRACTION;
    task.signal.addEventListener('abort', () => clearTimeout(this.#timer));
  }

  /** The requests that were waited for in vain, and still have no answer. */
  get unanswered(): PendingRequest[] {
    return [...this.#abandoned].filter((request) => this.activity.pending.has(request));
  }

  /** Gives the next step the whole timeout, and `extra` milliseconds. `toError` makes the error for its timeout. */
  startStep(toError?: (reason: string) => Error, extra = 0): void {
    const { timeout, original, signal, fail } = this.#task;
    signal.throwIfAborted();
    const left = this.activity.countdown(timeout + extra);
    const check = (): void => {
      if (left() > 0) {
        this.#timer = after(Math.max(left(), POLL_MS), check);
        return;
      }
      const { examples, scriptError } = this.#interceptor.missing;
      const failures = examples.length > 0 ? ` It could not load ${examples.join(', ')}.` : '';
      const reason = `took over ${timeout} ms, waiting for ${this.waitingFor}.${failures}${scriptError ? ` ${scriptError}` : ''}`;
      fail(
        toError?.(`It ${reason}`) ??
          new SilklineError('RENDER_TIMEOUT', `Rendering ${original.url} ${reason}`),
      );
    };
    clearTimeout(this.#timer);
    this.#timer = after(timeout + extra, check);
  }

  pause(ms = POLL_MS): Promise<void> {
    return sleep(ms, undefined, { signal: this.#task.signal });
  }

  /** Runs `read`, and runs it again in the new document if a script navigates in the meantime. */
  async read<Result>(read: () => Promise<Result>): Promise<Result> {
    for (;;) {
      this.#task.signal.throwIfAborted();
      const before = this.#interceptor.documents.length;
      try {
        return await read();
      } catch (error) {
        const hasNavigated = /navigat|context was destroyed|find context|was collected/i.test(
          reasonOf(error),
        );
        if (!hasNavigated && this.#interceptor.documents.length === before) throw error;
        await this.pause();
      }
    }
  }

  /** Whether the selector matches now, or within `ms`. */
  async matches(selector: string, ms = 0): Promise<boolean> {
    if (await this.read(() => this.#tab.call(matchWithin, selector, ms))) return true;
    try {
      return (await this.read(() => this.#tab.page.locator(`css=${selector}`).count())) > 0;
    } catch (cause) {
      if (!isSelectorError(cause)) throw cause;
      const message = `"waitFor" must be a CSS selector for an element, but is "${selector}": ${reasonOf(cause)}`;
      throw new SilklineError('INVALID_SELECTOR', message, { cause });
    }
  }

  async untilMatch(selector: string): Promise<void> {
    this.waitingFor = `"${selector}" to match`;
    while (!(await this.matches(selector, NATIVE_MATCH_MS))) await this.pause();
  }

  /** Waits for the short timers that the page has now, and for their requests. Resolves to false if it is idle. */
  async untilTimersFire(): Promise<boolean> {
    const { timeToLastTimer, requests } = await this.read(() => this.#tab.scriptWork());
    // A timer may have fired a moment ago, and made a request.
    if (timeToLastTimer === 0 && requests === 0) return false;
    await this.pause(Math.min(timeToLastTimer, this.patience / 2));
    await this.untilIdle(FOLLOW_UP_MS);
    return true;
  }

  /** Waits for the page's requests, and also for those that a timer delays, as a search box does after each key. */
  async untilSettled(): Promise<void> {
    const left = this.activity.countdown(this.patience);
    await this.untilIdle();
    for (let waits = 0; waits < MAX_TIMER_WAITS && left() > 0; waits++) {
      const before = this.activity.distinct;
      if (!(await this.untilTimersFire()) || this.activity.distinct === before) return;
    }
  }

  /** Waits until no request that `counts` is pending, and the page has made none for `quiet` milliseconds. */
  async untilIdle(
    quiet = NETWORK_IDLE_MS,
    counts = (_request: PendingRequest): boolean => true,
  ): Promise<void> {
    const { activity } = this;
    const left = activity.countdown(this.patience);
    // Measure idle time only after the page's scripts have run, because they start the requests.
    await this.#tab.page.waitForLoadState('domcontentloaded');
    const began = performance.now();
    const awaited = (): PendingRequest[] =>
      [...activity.pending].filter(
        (request) => counts(request) && !this.#abandoned.has(request) && !this.#longPolls.has(request.key),
      );
    const isIdle = (): boolean =>
      awaited().length === 0 && performance.now() - Math.max(began, activity.lastActive) >= quiet;
    do {
      if (isIdle()) {
        // A page that is busy with a long script makes no requests either. Let the script finish, and look again.
        await this.read(() => this.#tab.call(nextTask));
        // On a busy machine, a request or its answer can be on its way between the page and us for a long time.
        const { requests } = await this.read(() => this.#tab.scriptWork());
        if (isIdle() && requests <= activity.pending.size) return;
      }
      await this.pause();
    } while (left() > 0 || performance.now() - began < Math.min(quiet, this.patience));
    for (const request of awaited()) {
      this.#abandoned.add(request);
      if (request.isPoll) this.#longPolls.add(request.key);
    }
  }
}
