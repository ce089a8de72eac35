// What parsePrice, parseNumber and parseDate have in common: their arguments.
import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { RecentMap } from '../base/recent-map.js';
import { warnWithoutRun } from '../base/warn.js';
import { Selection } from '../select/selection.js';
import { readableText } from '../select/tree/text.js';
import { htmlTree } from '../select/trees.js';

/** A text, or the values that a loader has collected. Of several values, the first that can be read is used. */
export type ParseInput = string | number | null | undefined | readonly (string | number | null | undefined)[];

/** Options for `parsePrice()` and `parseNumber()`. A loader's `context` serves as these options. */
export interface ParseOptions {
  /**
   * A language tag, such as `'de'` or `'en-GB'`. It decides forms that can be read in two ways, such as `1.234`,
   * `03/04/2025` and `$`.
   * @default undefined
   */
  locale?: string;
}

/** The code points of the zeros of Arabic, Persian, Devanagari, Bengali and Thai. */
const ZEROS = [0x660, 0x6f0, 0x966, 0x9e6, 0xe50];

/** Gives ASCII digits and plain spaces, and removes invisible marks. */
export function normalizeText(text: string): string {
  if (!/[^ -~]| {2}/.test(text)) return text.trim();
  const digit = (character: string): string => {
    const code = character.charCodeAt(0);
    return String(code - (ZEROS.findLast((zero) => zero <= code) as number));
  };
  return text
    .replace(/[！-～]/g, (wide) => wide.normalize('NFKC'))
    .replace(/[٠-٩۰-۹०-९০-৯๐-๙]/g, digit)
    .replace(/\p{Cf}/gu, '')
    .replace(/\s+/g, ' ')
    .trim();
}

/** Makes a function that builds a locale's table once. */
export function perLocale<Table>(build: (locale: string) => Table): (locale: string) => Table {
  const tables = new RecentMap<Table>(100);
  return (locale) => {
    const table = tables.get(locale) ?? build(locale);
    tables.set(locale, table);
    return table;
  };
}

/** The standard form of a language tag that `Intl` has data for, or else `''`. */
export const knownLocale: (tag: string) => string = perLocale((tag) => {
  try {
    // For an unknown language, `Intl` would use that of the machine.
    return Intl.NumberFormat.supportedLocalesOf(tag.replaceAll('_', '-'))[0] ?? '';
  } catch {
    return '';
  }
});

/** The options with which other libraries choose between the readings of a text. */
const FOREIGN_OPTION =
  /^(?:lang(?:uages?)?|locales|day_?first|date_?(?:order|formats?)|decimal_?separator)$/i;

/** The locale of the options. Other keys are allowed, because a loader passes its whole context. */
export function localeIn(options: ParseOptions | string | undefined, call: string): string | undefined {
  const given: unknown = typeof options === 'string' ? options : options?.locale;
  if (given === undefined) {
    const foreign = Object.keys(options ?? {}).find((name) => FOREIGN_OPTION.test(name));
    const advice = "Write { locale: 'de' } or { locale: 'en-GB' }.";
    if (foreign) warnWithoutRun(`${call} ${foreign}`, `${call} ignores the option "${foreign}". ${advice}`);
    return undefined;
  }
  const locale = typeof given === 'string' && knownLocale(given);
  if (locale) return locale;
  const message = `The option "locale" in ${call} must be a known language tag, such as "de" or "en-GB", but is ${describe(given)}.`;
  throw new SilklineError('INVALID_OPTION', message);
}

/** `get()` and a loader give an element as markup, whose tags and attributes have digits of their own. */
function withoutMarkup(text: string): string {
  if (!/^<[a-z]/i.test(text) || !text.endsWith('>')) return text;
  // The text of an empty element, such as <meta content="5">, would be lost.
  return readableText(htmlTree(text), false) || text;
}

/** The first result that `read` gives for the input's values. */
export function firstParsed<Result>(
  input: ParseInput,
  call: string,
  read: (value: string | number) => Result | undefined,
): Result | undefined {
  for (const value of Array.isArray(input) ? input : [input]) {
    if (value === undefined || value === null) continue;
    if (typeof value !== 'string' && typeof value !== 'number') {
      const got = value instanceof Selection ? 'a selection. Pass its text()' : describe(value);
      const message = `${call} takes a string, but got ${got}.`;
      throw new SilklineError('INVALID_ARGUMENT', message);
    }
    const result = read(typeof value === 'string' ? normalizeText(withoutMarkup(value)) : value);
    if (result !== undefined) return result;
  }
  return undefined;
}
