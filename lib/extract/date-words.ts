// The words of dates in many languages, from Intl. Each language's table is built on its first use.
import { perLocale } from './parse-input.js';

/** Tried in this order after the caller's locale. Where two languages share a word, the first decides. */
const LANGUAGES = `en de fr es pt it nl pl ru uk cs sk sv da nb fi tr ro hu el bg hr sr sr-Latn sl lt lv et ca id ms vi
  th hi bn ar he fa zh zh-Hant ja ko`;

const UNITS = ['second', 'minute', 'hour', 'day', 'week', 'month', 'year'] as const;
export type TimeUnit = (typeof UNITS)[number];

/** A phrase such as "# days ago", whose `count` is -1 and multiplies the number, or "yesterday". */
export interface RelativePhrase {
  unit: TimeUnit;
  count: number;
}

/** Lower case without accents and full stops, so that "févr." and "FEVR" are the same word. */
export function fold(text: string): string {
  return text
    .toLowerCase()
    .normalize('NFD')
    .replace(/[\u0300-\u036f.]/g, '')
    .replaceAll('’', "'")
    .replaceAll('ı', 'i');
}

/** The key of a relative phrase: folded, with `#` for its number and without spaces. */
export function phraseKey(text: string): string {
  return fold(text).replace(/\d+/g, '#').replace(/\s+/g, '');
}

const monthsOf = perLocale((locale) => {
  const months = new Map<string, number>();
  for (const month of ['long', 'short'] as const) {
    // Many languages inflect the month when a day stands beside it.
    for (const day of [undefined, 'numeric'] as const) {
      const format = new Intl.DateTimeFormat(locale, { month, day, timeZone: 'UTC', calendar: 'gregory' });
      for (let index = 0; index < 12; index++) {
        const name = format.formatToParts(Date.UTC(2021, index, 15)).find(({ type }) => type === 'month');
        if (name) months.set(fold(name.value).replace(/^(?:de |d')/, ''), index + 1);
      }
    }
  }
  // Pages also cut a name to three or four letters where Intl does not: "Sept", "Mär".
  for (const [name, month] of [...months]) {
    for (const short of [name.slice(0, 3), name.slice(0, 4)]) {
      const isClear = [...months].every(([other, its]) => its === month || !other.startsWith(short));
      if (isClear && /^(?:en|de|fr|es|ru)\b/.test(locale)) months.set(short, month);
    }
  }
  return months;
});

/** `auto` gives "last week", and `always` gives "1 week ago". */
const PHRASE_STYLES: readonly Intl.RelativeTimeFormatOptions[] = [
  { style: 'narrow', numeric: 'auto' },
  { style: 'short', numeric: 'auto' },
  { style: 'long', numeric: 'auto' },
  { style: 'long', numeric: 'always' },
];

const phrasesOf = perLocale((locale) => {
  const phrases = new Map<string, RelativePhrase>();
  const tag = new Intl.Locale(locale, { numberingSystem: 'latn' }).toString();
  for (const options of PHRASE_STYLES) {
    const format = new Intl.RelativeTimeFormat(tag, options);
    for (const unit of UNITS) {
      // These counts reach every plural form. Zero is "today" and "now".
      for (const count of [-1, -2, -3, -5, -11, -21, 0, 1, 2, 3, 5, 11, 21]) {
        const key = phraseKey(format.format(count, unit));
        const counted = key.includes('#');
        if (/^[-+−]/.test(key) || (count === 0 && (counted || (unit !== 'day' && unit !== 'second'))))
          continue;
        phrases.set(key, { unit, count: counted ? Math.sign(count) : count });
      }
    }
  }
  if (locale === 'en') {
    for (const [word, unit] of Object.entries(ENGLISH_UNITS)) phrases.set(`#${word}ago`, { unit, count: -1 });
    phrases.set('justnow', { unit: 'second', count: 0 });
  }
  return phrases;
});

const ENGLISH_UNITS: Record<string, TimeUnit> = {
  secs: 'second',
  mins: 'minute',
  hrs: 'hour',
  wks: 'week',
  mos: 'month',
  yrs: 'year',
};

/** Looks in one language after another, so that English text never builds the other tables. */
function lookUp<Found>(
  tableOf: (locale: string) => Map<string, Found>,
  keys: readonly string[],
  locale: string | undefined,
): Found | undefined {
  for (const language of [...(locale ? [locale] : []), ...LANGUAGES.split(/\s+/)]) {
    const table = tableOf(language);
    const key = keys.find((each) => table.has(each));
    if (key !== undefined) return table.get(key);
  }
  return undefined;
}

/** The month, from 1 to 12, that a word names. */
export function monthNamed(word: string, locale: string | undefined): number | undefined {
  // Hebrew joins "in" to the month's name.
  return lookUp(monthsOf, [fold(word), word.replace(/^ב/, '')], locale);
}

/** The meaning of the first of these keys that is a relative phrase. */
export function relativePhrase(
  keys: readonly string[],
  locale: string | undefined,
): RelativePhrase | undefined {
  return keys.length === 0 ? undefined : lookUp(phrasesOf, keys, locale);
}

/** The order of day, month and year in the locale's numeric dates, such as `dmy`. */
export const fieldOrder: (locale: string) => string = perLocale((locale) =>
  new Intl.DateTimeFormat(locale, { timeZone: 'UTC', calendar: 'gregory' })
    .formatToParts(0)
    .map(({ type }) => (/^(?:day|month|year)$/.test(type) ? type[0] : ''))
    .join(''),
);
