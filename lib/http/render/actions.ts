import type { Locator, Page } from 'playwright-core';
import { messageOf, SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import type { RenderAction } from '../../model/render-options.js';
import { reasonOf } from './launch.js';
import { firstEnabled, isAlwaysMoving, type PageState, scrollDown, stateOfPage } from './page-functions.js';
import { isSelectorError, type PageWaits } from './page-waits.js';
import type { RenderTask } from './render-task.js';
import type { Tab } from './tab.js';

const DEFAULT_MAX = 100;
/** How long an idle page gets to show an optional element, or more content, because a timer may be about to add it. */
const GRACE_MS = 1500;
/** The quiet time between the rounds of a loop. It can be short, because a round also waits for a change. */
const ROUND_QUIET_MS = 50;
/** How long a page gets to react to the last scroll event of a loop. */
const LAST_CHANCE_MS = 200;
const MAX_SCROLL_MS = 5000;
/** Below a tall footer, the end of a list that has grown is above the window. So the last screens are passed again. */
const SCREENS_BACK = 8;

type Click = Extract<RenderAction, { click: string }>;

/** An action in a few words. The value of a field is left out, because it may be a password. */
function labelOf(action: RenderAction): string {
  const [kind, subject] = Object.entries(action).find(
    ([name, value]) => value !== undefined && !['value', 'optional', 'repeat', 'max'].includes(name),
  ) as [string, unknown];
  return `${kind} "${subject}"`;
}

/** Playwright gives the cause of a timeout only in its call log. */
function causeOf(thrown: unknown): string {
  const obstacles =
    /<.*intercepts pointer events|element is (?:not|outside) [\w ]+|did not find some options/g;
  const obstacle = messageOf(thrown).match(obstacles)?.at(-1);
  return (obstacle ?? reasonOf(thrown)).replace(/(?<![.?])$/, '.');
}

/** Looks in the top document first. A consent dialog is often in a frame. */
async function visibleMatches(page: Page, selector: string): Promise<Locator | undefined> {
  for (const frame of page.frames()) {
    const matches = frame.locator(`css=${selector}`).locator('visible=true');
    if (frame === page.mainFrame()) {
      if ((await matches.count()) > 0) return matches;
    } else if (frame.url() && (await matches.count().catch(() => 0)) > 0) return matches;
  }
  return undefined;
}

/** Performs one action in a page, and waits for the requests that it causes. */
export class ActionRunner {
  readonly #task: RenderTask;
  readonly #tab: Tab;
  readonly #waits: PageWaits;
  readonly #action: RenderAction;
  readonly #name: string;
  /** Playwright takes a timeout of 0 for none. */
  readonly #options: { timeout: number };

  constructor(task: RenderTask, tab: Tab, waits: PageWaits, action: RenderAction, index: number) {
    this.#task = task;
    this.#tab = tab;
    this.#waits = waits;
    this.#action = action;
    this.#name = `Action ${index + 1} (${labelOf(action)})`;
    this.#options = { timeout: Number.isFinite(waits.patience) ? Math.ceil(waits.patience) : 0 };
  }

  async run(): Promise<void> {
    try {
      this.#startStep();
      await this.#perform();
    } catch (cause) {
      if (this.#task.signal.aborted || /(Target|Page) crashed|has been closed/.test(reasonOf(cause)))
        throw cause;
      const code = isSelectorError(cause) ? 'INVALID_SELECTOR' : 'ACTION_FAILED';
      throw this.#failure(causeOf(cause), code, cause);
    }
  }

  #failure(reason: string, code = 'ACTION_FAILED', cause?: unknown): SilklineError {
    const message = `${this.#name} failed on ${this.#task.original.url}: ${reason}`;
    // Playwright's call log repeats the value that was typed.
    return new SilklineError(code, redact(message), 'fill' in this.#action ? {} : { cause });
  }

  #startStep(): void {
    const action = this.#action;
    this.#waits.waitingFor = 'the action to finish';
    this.#waits.startStep((reason) => this.#failure(reason), 'wait' in action ? action.wait : 0);
  }

  async #perform(): Promise<void> {
    const action = this.#action;
    const waits = this.#waits;
    if ('scroll' in action) return this.#scroll(action.max ?? DEFAULT_MAX);
    if ('wait' in action) {
      await waits.pause(action.wait);
      return waits.untilIdle(0);
    }
    if ('waitFor' in action) {
      if (!action.optional) await waits.untilMatch(action.waitFor);
      else if (!(await this.#within(this.#grace, () => waits.matches(action.waitFor)))) this.#skip();
      return waits.untilIdle(0);
    }
    if ('press' in action) await this.#tab.page.keyboard.press(action.press);
    else if ('script' in action) await this.#runScript(action.script);
    else {
      const selector = 'click' in action ? action.click : 'fill' in action ? action.fill : action.select;
      const matches = await this.#find(selector, action.optional);
      if (!matches) return this.#skip();
      if ('fill' in action) await this.#fill(matches.first(), action.value);
      else if ('select' in action) await this.#select(matches.first(), action.value);
      else if (action.repeat) await this.#clickRepeatedly(matches, action);
      else await this.#click(matches.first());
    }
    this.#startStep();
    await waits.untilSettled();
  }

  get #grace(): number {
    return Math.min(GRACE_MS, this.#waits.patience);
  }

  #skip(): void {
    const { context, original, skippedActions } = this.#task;
    context.stats.count('optional actions skipped');
    if (skippedActions.get(this.#name)) return;
    skippedActions.set(this.#name, true);
    // A mistyped selector is skipped too.
    const message = `${this.#name} was skipped on ${original.url}, because nothing visible matches. Further skips are only counted.`;
    context.log.info(redact(message));
  }

  /** Whether `test` passes within `ms`. */
  async #within(ms: number, test: () => Promise<boolean>): Promise<boolean> {
    const left = this.#waits.activity.countdown(ms);
    for (;;) {
      const isLast = left() <= 0;
      if (await this.#waits.read(test)) return true;
      if (isLast) return false;
      await this.#waits.pause(100);
    }
  }

  /** Whether `test` passes within the grace time, or once the timers that the page then has have fired. */
  async #eventually(test: () => Promise<boolean>): Promise<boolean> {
    if (await this.#within(this.#grace, test)) return true;
    this.#startStep();
    await this.#waits.untilTimersFire();
    return this.#waits.read(test);
  }

  /** The visible matches in the first frame that has any, or `undefined` if an optional element does not appear. */
  async #find(selector: string, optional = false): Promise<Locator | undefined> {
    const { page } = this.#tab;
    const matches = page.locator(`css=${selector}`);
    let found: Locator | undefined;
    const look = async (): Promise<boolean> => {
      found = await visibleMatches(page, selector);
      return found !== undefined;
    };
    if (await this.#within(this.#grace, look)) return found;
    // A styled list box keeps its value in a hidden <select>.
    if ('select' in this.#action && (await matches.count()) > 0) return matches;
    if (optional || (await this.#within(this.#waits.patience - this.#grace, look))) return found;
    const fault = (await matches.count()) > 0 ? 'Every match is hidden' : 'No element matches';
    throw new Error(`${fault}. Check the selector, or add "optional: true" if some pages lack the element.`);
  }

  async #fill(target: Locator, value: string): Promise<void> {
    await target.fill(value, this.#options);
    // Filling sends no key events, and many search boxes listen only for those.
    await this.#tab.page.keyboard.press('Shift');
  }

  async #select(target: Locator, value: string): Promise<void> {
    await target.selectOption(value, { ...this.#options, force: !(await target.isVisible()) });
  }

  async #click(target: Locator): Promise<void> {
    // Playwright waits for an element to stand still, and some never do.
    const force = await this.#waits.read(() => target.evaluateAll(isAlwaysMoving));
    // Playwright's own wait for a navigation would count the time for which our host limits hold it.
    await target.click({ ...this.#options, noWaitAfter: true, force });
  }

  async #runScript(name: string): Promise<void> {
    const { context, request } = this.#task;
    // A script can leave listeners, routes and a viewport behind.
    this.#tab.isReusable = false;
    await context.spider.pageScripts?.[name]?.(this.#tab.page, request);
  }

  #state(): Promise<PageState> {
    return this.#waits.read(() => this.#tab.call(stateOfPage));
  }

  /**
   * Runs one round of a loop, and tells whether the page then reaches a state that is not in `seen`. A change of the
   * text alone could be a clock, so it counts only after a request, or straight after a click. `actAgain` gets
   * a turn if `act` has changed nothing.
   */
  async #round(
    seen: Set<string>,
    act: () => Promise<void>,
    actAgain?: () => Promise<void>,
  ): Promise<boolean> {
    const { activity } = this.#waits;
    this.#startStep();
    const before = await this.#state();
    const requests = activity.distinct;
    seen.add(JSON.stringify(before));
    await act();
    this.#startStep();
    let trustsText = 'click' in this.#action;
    const hasChanged = async (): Promise<boolean> => {
      await this.#waits.untilIdle(trustsText ? ROUND_QUIET_MS : 0);
      const now = await this.#state();
      trustsText ||= activity.distinct > requests;
      const isNew = (trustsText || now.shape !== before.shape) && !seen.has(JSON.stringify(now));
      trustsText = false;
      return isNew;
    };
    if (await hasChanged()) return true;
    await actAgain?.();
    if (await this.#eventually(hasChanged)) return true;
    if (!actAgain) return false;
    // A listener that is throttled may have ignored the last event.
    await act();
    return this.#within(LAST_CHANCE_MS, hasChanged);
  }

  async #scroll(max: number): Promise<void> {
    const seen = new Set<string>();
    const ms = Math.min(MAX_SCROLL_MS, this.#waits.patience);
    for (let rounds = 0; rounds < max; rounds++) {
      let isAtEnd = true;
      const scrollFrom = (screensBack: number) => async (): Promise<void> => {
        isAtEnd = await this.#waits.read(() => this.#tab.call(scrollDown, ms, screensBack));
      };
      if (!(await this.#round(seen, scrollFrom(0), scrollFrom(SCREENS_BACK))) && isAtEnd) return;
    }
    this.#reportLimit(max);
  }

  async #clickRepeatedly(matches: Locator, { max = DEFAULT_MAX }: Click): Promise<void> {
    const seen = new Set<string>();
    let index = 0;
    const isUsable = async (): Promise<boolean> => {
      index = await matches.evaluateAll(firstEnabled);
      return index >= 0;
    };
    const click = (): Promise<void> =>
      this.#click(matches.nth(index)).catch(async (error) => {
        // The page can remove or disable the element just after it was found.
        if (await this.#waits.read(isUsable)) throw error;
      });
    // A button is often disabled or hidden while the page loads more, so that alone does not end the loop.
    for (let clicks = 0; await this.#eventually(isUsable); clicks++) {
      if (clicks === max) return this.#reportLimit(max);
      if (await this.#round(seen, click)) continue;
      // The second click on a toggle has undone the first.
      const [initial] = seen;
      if (clicks === 1 && JSON.stringify(await this.#state()) === initial) await click();
      return;
    }
  }

  #reportLimit(max: number): void {
    const { context, original } = this.#task;
    context.stats.count('action limits reached');
    context.delivery.skipped({ reason: 'an action was stopped at its "max"' });
    const message = `${this.#name} stopped after ${max} rounds on ${original.url}, so the page may have more content. To load it, raise the action's "max".`;
    context.log.warn(redact(message));
  }
}
