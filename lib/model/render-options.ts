import { type Check, check, checkOptions, describe, is, isRecord } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { didYouMeanOneOf } from '../base/nearest.js';
import { type OptionSpecs, option } from './option-spec.js';

// Only a comment of this form reaches the declaration file, where it lets users compile without the optional peer.
// biome-ignore lint/suspicious/noTsIgnore: there is no error where the peer is installed
/** @ts-ignore Playwright's `Page`, or `any` if playwright-core is not installed. */
export type BrowserPage = import('playwright-core').Page;

interface Optional {
  /**
   * Skips the action if no such element appears, as for a consent button.
   * @default false
   */
  optional?: boolean;
}

interface Loop {
  /**
   * The most rounds of scrolling, or the most repeated clicks. Reaching it is logged and counted.
   * @default 100
   */
  max?: number;
}

/** One step in a rendered page. It is plain data, so a job can store it. Selectors are CSS. */
export type RenderAction =
  | ({ /** Scrolls until the page stops growing. */ scroll: 'end' } & Loop)
  | ({
      /** Clicks the first visible match. */
      click: string;
      /**
       * Clicks again until the element is gone or disabled, or nothing changes.
       * @default false
       */
      repeat?: boolean;
    } & Loop &
      Optional)
  | ({ /** Replaces the text of a field with `value`. */ fill: string; value: string } & Optional)
  | ({ /** Chooses the option whose value or label is `value`. */ select: string; value: string } & Optional)
  | { /** Presses a key, such as `Enter`, in the element that has the focus. */ press: string }
  | ({ /** Waits until the selector matches. */ waitFor: string } & Optional)
  | { /** Waits for this many milliseconds. */ wait: number }
  | { /** Runs this function of the spider's `pageScripts`. */ script: string };

/** How to render one page. */
export interface RenderOptions {
  /**
   * A CSS selector. The page is ready once it matches; without one, once the page has stopped loading things.
   * With `actions`, it may match before them or after them.
   * @default undefined
   */
  waitFor?: string;
  /**
   * Renders only a page that is an empty shell for scripts. With `waitFor`, renders only a page in which that selector
   * matches nothing. `render: 'auto'` is short for `{ auto: true }`.
   * @default false
   */
  auto?: boolean;
  /**
   * What to do in the page, in order, before it is read.
   * @default []
   * @example [{ click: '#accept', optional: true }, { scroll: 'end' }]
   */
  actions?: readonly RenderAction[];
  /**
   * A part of a URL, or a pattern. The answers to the page's matching requests become `response.captured`.
   * @default undefined
   */
  capture?: string | RegExp;
  /**
   * Puts the content of each open shadow tree into its host element, where selectors find it.
   * @default false
   */
  shadowDom?: boolean;
  /**
   * Puts the body of each same-site frame after its `<iframe>`, in a `<div data-frame="URL">`.
   * @default false
   */
  frames?: boolean;
  /**
   * Takes a PNG of the whole page, as `response.screenshot`. Only then are images and fonts loaded.
   * @default false
   */
  screenshot?: boolean;
  /**
   * Milliseconds that the page may take to load. Each action, and each round of a loop, gets this time again.
   * @default 30000
   */
  timeout?: number;
}

/** How a request asks for a browser. */
export interface RenderInit {
  /**
   * Loads the page in Chromium, so that its scripts run. `'auto'` does so only if the page is an empty shell.
   * @default the run's option
   */
  render?: boolean | 'auto' | RenderOptions;
}

/** Options of the browser that renders pages. */
export interface BrowserOptions {
  /**
   * Renders every page whose request does not say otherwise, except those of `fetch`.
   * @default false
   */
  render: boolean | 'auto' | RenderOptions;
  /**
   * The browser's program, or the `ws://` or `http://` address of a running Chromium.
   * Without it, the first browser on PATH is used.
   * @default undefined
   */
  browser: string | undefined;
  /**
   * Further command-line arguments for the program.
   * @default []
   */
  browserArgs: readonly string[];
  /**
   * Pages that the browser has open at once.
   * @default 4
   */
  browserPages: number;
}

/** The object form of a `render` option. */
export function renderOptionsOf(render: RenderInit['render']): RenderOptions {
  return typeof render === 'object' ? render : { auto: render === 'auto' };
}

/** Whether a URL's fragment names a view of an application, as `#/cart` and `#!cart` do, and not a place in a page. */
export function hasRouteFragment(url: string): boolean {
  return /^[^#]*#(?:!\/?|\/)[^/]/.test(url);
}

const optional: Check = is.boolean;

const actionChecks: Readonly<Record<string, Record<string, Check>>> = {
  scroll: { scroll: is.oneOf('end'), max: is.positive },
  click: { click: is.name, repeat: is.boolean, max: is.positive, optional },
  fill: { fill: is.name, value: { ...is.string, secret: true }, optional },
  select: { select: is.name, value: is.string, optional },
  press: { press: is.name },
  waitFor: { waitFor: is.name, optional },
  wait: { wait: check(is.duration.expected, (value) => is.duration.test(value) && value !== Infinity) },
  script: { script: is.name },
};

/** Throws for a bad action, so that the message can name the step. */
function checkAction(action: unknown, index: number): void {
  const where = `action ${index + 1} of "render"`;
  const kinds = Object.keys(actionChecks);
  const given = isRecord(action) ? action : {};
  const [kind, second] = kinds.filter((name) => given[name] !== undefined);
  if (kind === undefined || second !== undefined) {
    const hint = kind === undefined ? didYouMeanOneOf(Object.keys(given)[0] ?? '', kinds) : '';
    const message = `The ${where} must have exactly one of ${kinds.join(', ')}, but is ${describe(action)}.${hint}`;
    throw new SilklineError('INVALID_OPTION', message);
  }
  const checks = actionChecks[kind] ?? {};
  checkOptions(where, given, checks);
  if (checks.value && given.value === undefined)
    throw new SilklineError('INVALID_OPTION', `The ${where} has "${kind}", and so needs a "value".`);
  if (kind === 'click' && given.max !== undefined && !given.repeat)
    throw new SilklineError('INVALID_OPTION', `The ${where} has "max", and so needs "repeat: true".`);
}

const renderChecks: Record<keyof RenderOptions, Check> = {
  waitFor: is.name,
  auto: is.boolean,
  actions: check("an array such as [{ scroll: 'end' }]", (value) => {
    if (!Array.isArray(value)) return false;
    for (const [index, action] of value.entries()) checkAction(action, index);
    return true;
  }),
  capture: is.either(is.name, is.regExp),
  shadowDom: is.boolean,
  frames: is.boolean,
  screenshot: is.boolean,
  timeout: is.duration,
};

export const renderInitChecks: Record<keyof RenderInit, Check> = {
  render: is.either(is.boolean, is.oneOf('auto'), is.shape(renderChecks)),
};

export const browserSpecs: OptionSpecs<BrowserOptions> = {
  render: option(renderInitChecks.render, false),
  browser: option(is.name, undefined),
  browserArgs: option(is.arrayOf(is.name), []),
  browserPages: option(is.positive, 4),
};
