import { type Check, is } from '../base/check.js';
import { type OptionSpecs, option } from './option-spec.js';

/** How a request asks for a browser. */
export interface RenderInit {
  /** Loads the page in Chromium, so that its scripts run. */
  render?: boolean;
}

/** Options of the browser that renders pages. */
export interface BrowserOptions {
  /** The browser's program. By default it is looked for on PATH. */
  browser: string | undefined;
}

export const renderInitChecks: Record<keyof RenderInit, Check> = { render: is.boolean };

export const browserSpecs: OptionSpecs<BrowserOptions> = { browser: option(is.name, undefined) };
