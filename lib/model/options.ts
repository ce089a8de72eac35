import { type Advise, type Check, checkOptions, is } from '../base/check.js';
import type { Options, Settings } from './callback.js';
import { connectionSpecs } from './connection-options.js';
import { downloadSpecs, hookSpecs } from './download-options.js';
import { type Expectations, expectationAt, mergeExpectations } from './expectations.js';
import { mergeRunHeaders } from './header-names.js';
import { foreignOption } from './mistakes/foreign-keys.js';
import { checksOf, defaultsOf, type OptionSpecs, option } from './option-spec.js';
import { browserSpecs } from './render-options.js';
import { runSpecs } from './run-options.js';

const specs: OptionSpecs<Settings> = {
  ...runSpecs,
  middleware: option(is.arrayOf(is.function), []),
  callbackMiddleware: option(is.arrayOf(is.function), []),
  ...downloadSpecs,
  ...hookSpecs,
  ...connectionSpecs,
  ...browserSpecs,
};

export const optionChecks: Record<string, Check> = checksOf(specs);

const SPIDER_ONLY: ReadonlySet<string> = new Set([
  'start',
  'allowedDomains',
  'parse',
  'callbacks',
  'onError',
  'stages',
  'login',
]);

export const adviseOnOption: Advise = (name) =>
  SPIDER_ONLY.has(name)
    ? `It is a key of the spider itself: defineSpider({ ${name} }).`
    : foreignOption(name);

/** Every option with its default. It is frozen, and so is each list and object in it. */
export const defaultOptions: Readonly<Settings> = Object.freeze(defaultsOf(specs, Object.freeze));

const MERGED_BY_KEY: ReadonlySet<string> = new Set(['args', 'hosts']);

/** Checks options and merges them. Later ones override earlier ones. `args`, `expect`, `headers` and `hosts` merge by key. */
export function mergeOptions(...layers: (Options | undefined)[]): Options {
  const merged: Record<string, unknown> = {};
  for (const layer of layers) {
    checkOptions('the options', layer, optionChecks, { advise: adviseOnOption });
    for (const [name, given] of Object.entries(layer ?? {})) {
      if (given === undefined) continue;
      const earlier = merged[name] as object | undefined;
      if (name === 'headers') merged[name] = mergeRunHeaders(earlier, given as object);
      else if (name === 'expect') merged[name] = mergeExpectations(earlier, given as Expectations);
      else merged[name] = MERGED_BY_KEY.has(name) ? { ...earlier, ...(given as object) } : given;
    }
  }
  return merged;
}

/** A run's options. It gets its own copy of each default, so that a change in one run cannot reach another. */
export function settingsFrom(...layers: (Options | undefined)[]): Settings {
  return { ...defaultsOf(specs), ...mergeOptions(...layers) };
}

const WORDS: ReadonlyMap<string, unknown> = new Map<string, unknown>([
  ...['true', 'yes', 'on'].map((word): [string, boolean] => [word, true]),
  ...['false', 'no', 'off'].map((word): [string, boolean] => [word, false]),
  ['infinity', Infinity],
]);

function literal(text: string): unknown {
  if (/^-?\d[\d_]*$/.test(text)) return Number(text.replaceAll('_', ''));
  try {
    return JSON.parse(text);
  } catch {
    return WORDS.get(text.toLowerCase()) ?? text;
  }
}

/** Reads an option's value from text, as `-s name=value` gives it: a word, a number, JSON or a list with commas. */
export function parseOption(name: string, text: string): Options {
  if (name.startsWith('expect.'))
    return mergeOptions({ expect: expectationAt(name.slice('expect.'.length), literal(text.trim())) });
  const list = text.split(',').map((part) => part.trim());
  const readings = [literal(text.trim()), text, list.map(literal), list];
  const wanted = Object.hasOwn(optionChecks, name) ? optionChecks[name] : undefined;
  const fitting = readings.findIndex((reading) => wanted?.test(reading));
  return mergeOptions({ [name]: readings[Math.max(fitting, 0)] });
}
