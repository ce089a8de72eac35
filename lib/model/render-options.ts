import { type Check, is } from '../base/check.js';
import { type OptionSpecs, option } from './option-spec.js';

/** How to render one page. */
export interface RenderOptions {
  /** A CSS selector. The page is ready once it matches; without one, once the page has stopped loading things. */
  waitFor?: string;
  /** Takes a PNG of the whole page, as `response.screenshot`. Only then are images and fonts loaded. */
  screenshot?: boolean;
  /** Milliseconds that the page may spend in the browser. By default 30,000. */
  timeout?: number;
}

/** How a request asks for a browser. */
export interface RenderInit {
  /** Loads the page in Chromium, so that its scripts run. */
  render?: boolean | RenderOptions;
}

/** Options of the browser that renders pages. */
export interface BrowserOptions {
  /** Renders every page whose request does not say otherwise, except those of `fetch`. */
  render: boolean | RenderOptions;
  /** The browser's program. By default it is looked for on PATH. */
  browser: string | undefined;
  /** Further command-line arguments for it. */
  browserArgs: readonly string[];
  /** Pages that it has open at once. */
  browserPages: number;
}

const renderChecks: Record<keyof RenderOptions, Check> = {
  waitFor: is.name,
  screenshot: is.boolean,
  timeout: is.duration,
};

export const renderInitChecks: Record<keyof RenderInit, Check> = {
  render: is.either(is.boolean, is.shape(renderChecks)),
};

export const browserSpecs: OptionSpecs<BrowserOptions> = {
  render: option(renderInitChecks.render, false),
  browser: option(is.name, undefined),
  browserArgs: option(is.arrayOf(is.name), []),
  browserPages: option(is.positive, 4),
};
