import { describe, is } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { fieldOrder, monthNamed, phraseKey, type RelativePhrase, relativePhrase } from './date-words.js';
import { firstParsed, localeIn, type ParseInput, type ParseOptions } from './parse-input.js';
import { findTime } from './time-of-day.js';

/** Options for `parseDate()`. A loader's `context` serves as these options. */
export interface ParseDateOptions extends ParseOptions {
  /**
   * The moment from which "3 days ago" and "yesterday" count.
   * @default new Date()
   */
  now?: Date;
}

type Day = [year: number, month: number, day: number];
type Parts = Record<string, string | undefined>;

/** A date is looked for in this many characters at the start of a text. */
const MAX_LENGTH = 1000;
const DAY = 86_400_000;
const UNIT_LENGTH = { second: 1000, minute: 60_000, hour: 3_600_000, day: DAY, week: 7 * DAY };

const YEAR_FIRST =
  /(?<![\d.])(?<year>\d{4})(?:(?<mark>[-/.]) ?(?<month>\d\d?)\k<mark> ?| ?[年년] ?(?<cjkMonth>\d\d?) ?[月월] ?)(?<day>\d\d?)(?!\d|[-.]\d{3})/;
const NUMERIC =
  /(?<![\w./-])(?<first>\d\d?)(?<mark>[-/.]) ?(?<second>\d\d?)\k<mark> ?(?<year>\d{4}|\d\d)(?![\d/]|[-.]\d)/;
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)(?:T(\d\d)(\d\d)(\d\d)?(Z|[-+]\d{4})?)?$/;
/** Dates whose month is a word: "3 de marzo de 2025", "March 3rd, 2025", "2025. március 3." and "03-Mar-25". */
const NAMED = [
  /(?<![\d#])(?<day>\d\d?)(?:st|nd|rd|th|er|[º°.]|-го)?[ /-]?(?:(?:of|de) |d['’])?(?<word>\p{L}[\p{L}\p{M}.׳॰]{1,14})[,،]?[ /-]?(?:del? )?(?<year>\d{4})(?!\d)/giu,
  /(?<![\p{L}\p{M}])(?<word>\p{L}[\p{L}\p{M}]{2,14})\.?[ /-]?(?:the )?(?<day>\d\d?)(?:st|nd|rd|th)?(?: ?, ?|\.? |[/-])(?<year>\d{4})(?!\d)/giu,
  /(?<!\d)(?<year>\d{4})(?:\.? |[/-]|\. gada | m\. )(?<word>\p{L}[\p{L}\p{M}]{2,14})\.?[ /-](?<day>\d\d?)(?!\d)/giu,
  /(?<![\d#])(?<day>\d\d?)(?:[/-]|(?<=^(?:\p{L}{3,9},? )?\d\d?) )(?<word>\p{L}{3,9})[ /-]['’]?(?<year>\d\d)(?!\d| ?\p{L})/giu,
  /^(?<word>\p{L}[\p{L}\p{M}]{2,14})\.?,? (?:de )?(?<year>\d{4})$/giu,
];
/** A server's log joins the time to the year: "10/Oct/2000:13:55:36". */
const LOG_YEAR = /(\/\d{4}):(?=\d\d:)/;
/** The last day of "March 3-5, 2025" or "3-5 March 2025". A period gives its first day. */
const DAY_RANGE =
  /(?<=\p{L}{3} \d\d?) ?[-–] ?\d\d?(?=, \d{4})|(?<=(?:^| )\d\d?)[-–]\d\d?(?= \p{L}{3,9} \d{4})/u;
/** "a", as in "an hour ago" and "vor einem Tag". */
const ONE = /\b(?:an?|one|eine[mr]|une?|una|uma?|een)\b(?= \p{L})(?<!il y a)/giu;
const COUNTS = 'two three four five six seven eight nine ten eleven twelve'.split(' ');
const COUNT = new RegExp(`(?<![\\w-]|ty )(?:${COUNTS.join('|')})(?= [a-z]+ ago)`, 'gi');

function fullYear(year: string): number {
  return Number(year) + (year.length > 2 ? 0 : Number(year) < 69 ? 2000 : 1900);
}

function numericDay(text: string, locale: string | undefined): Day | undefined {
  const iso: Parts | undefined = YEAR_FIRST.exec(text)?.groups;
  if (iso) return [Number(iso.year), Number(iso.month ?? iso.cjkMonth), Number(iso.day)];
  const { first = '', mark, second = '', year }: Parts = NUMERIC.exec(text)?.groups ?? {};
  if (year === undefined) return undefined;
  // "1.2.10" is more often a version than a date.
  if (year.length === 2 && mark === '.' && !locale && first.length + second.length < 4) return undefined;
  const order = locale ? fieldOrder(locale) : mark === '/' ? 'mdy' : 'dmy';
  if (order === 'ymd' && year.length === 2) return [fullYear(first), Number(second), Number(year)];
  const [a, b] = [Number(first), Number(second)];
  const monthFirst = b > 12 || (a <= 12 && order === 'mdy');
  return monthFirst ? [fullYear(year), a, b] : [fullYear(year), b, a];
}

function namedDay(text: string, locale: string | undefined): Day | undefined {
  // Vietnamese numbers its months: "3 tháng 4 năm 2025".
  const counted = /(\d\d?) tháng (\d\d?),? (?:năm )?(\d{4})/i.exec(text);
  if (counted) return [Number(counted[3]), Number(counted[2]), Number(counted[1])];
  const matches = NAMED.flatMap((pattern) => [...text.matchAll(pattern)]).sort((a, b) => a.index - b.index);
  for (const { groups } of matches) {
    const { day = '1', word = '', year = '' } = groups as Parts;
    const month = monthNamed(word, locale);
    // Thai dates count the years of the Buddhist era.
    const era = /[ก-๛]/.test(word) && Number(year) > 2400 ? 543 : 0;
    if (month !== undefined) return [fullYear(year) - era, month, Number(day)];
  }
  return undefined;
}

/** Midnight UTC of a day, or NaN if the calendar has no such day. */
function midnight([year, month, day]: Day): number {
  const date = new Date(Date.UTC(year, month - 1, day));
  return year >= 1000 && date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? +date : Number.NaN;
}

function shift(now: Date, { unit, count }: RelativePhrase, times: number): number {
  if (unit !== 'month' && unit !== 'year') return +now + count * times * UNIT_LENGTH[unit];
  const date = new Date(now);
  date.setUTCMonth(now.getUTCMonth() + count * times * (unit === 'year' ? 12 : 1));
  // A month before 31 March is the last day of February.
  if (date.getUTCDate() !== now.getUTCDate()) date.setUTCDate(0);
  return +date;
}

/** The first part of "1 day, 3 hours ago". */
const LARGER_UNIT = /\b(\d{1,4} (?:year|month|week|day|hour|minute)s?),? (?:and )?(?=\d{1,4} [a-z]+ ago\b)/i;

/** "3 days ago", anywhere in the text. */
function countedPhrase(text: string, locale: string | undefined, now: Date): number | undefined {
  const larger = LARGER_UNIT.exec(text);
  if (larger) {
    const earlier = new Date(countedPhrase(`${larger[1]} ago`, locale, now) ?? Number.NaN);
    return countedPhrase(text.replace(larger[0], ''), locale, earlier);
  }
  const digits = (word: string): string => String(COUNTS.indexOf(word.toLowerCase()) + 2);
  const words = text
    .replace(/\ba few (?=seconds ago)/i, '0 ')
    .replace(/(?<=\d)\+/, '')
    .replace(ONE, '1')
    .replace(COUNT, digits)
    .split(/[ ,;:()|·•]+/);
  const at = words.findIndex((word) => /\d/.test(word));
  const number = /^\D*(\d{1,6})\D*$/.exec(words[at] ?? '')?.[1];
  if (number === undefined) return undefined;
  const keys: string[] = [];
  for (let from = Math.max(0, at - 3); from <= at; from++)
    for (let to = at + 4; to > at; to--) keys.push(phraseKey(words.slice(from, to).join('')));
  const phrase = relativePhrase(keys, locale);
  // Within a longer text, "in 3 days" is seldom a date: "Ships in 3 days".
  const isWhole = phrase && (phrase.count < 0 || relativePhrase([phraseKey(words.join(''))], locale));
  return isWhole ? shift(now, phrase, Number(number)) : undefined;
}

/** "yesterday". It must be the whole text, apart from a label before it and a word such as "at" before a time. */
function namedPhrase(text: string, hasTime: boolean, locale: string | undefined): RelativePhrase | undefined {
  if (text.length > 40 || /\d/.test(text)) return undefined;
  const bare = text.replace(/^(?:.*:|posted|published|(?:last )?updated|edited)|[,@–-](?= |$)/gi, '').trim();
  const forms = hasTime ? [bare, bare.replace(/ (?:a las|\S{1,4})$/, '')] : [bare];
  return relativePhrase(forms.map(phraseKey).filter(Boolean), locale);
}

function readDate(whole: string, locale: string | undefined, now: Date): number | undefined {
  const expand = (
    _: string,
    ...[y, m, d, hour, minute, second = '00', zone = '']: (string | undefined)[]
  ): string => `${y}-${m}-${d}${hour === undefined ? '' : `T${hour}:${minute}:${second}${zone}`}`;
  const text = whole
    .slice(0, MAX_LENGTH)
    .replace(COMPACT, expand)
    .replace(LOG_YEAR, '$1 ')
    .replace(DAY_RANGE, '');
  const clock = findTime(text);
  const rest = clock?.rest ?? text;
  const day = numericDay(rest, locale) ?? namedDay(rest, locale);
  if (day) return midnight(day) + (clock?.time ?? 0);
  const named = namedPhrase(rest, clock !== undefined, locale);
  const moment = named ? shift(now, named, 1) : countedPhrase(rest, locale, now);
  if (moment === undefined || (!clock && named?.unit !== 'day')) return moment;
  return Math.floor(moment / DAY) * DAY + (clock?.time ?? 0);
}

/**
 * Reads the date in a text, such as `2025-03-04T10:00+01:00`, `4. März 2025`, `03/04/2025` or `3 days ago`. A time
 * without a zone is UTC. Returns `undefined` if the text has no date. It also works as a loader's processor.
 * @param options The options, or only the locale.
 * @example parseDate('03/04/2025', { locale: 'en-GB' }) // 3 April 2025
 */
export function parseDate(text: ParseInput, options?: ParseDateOptions | string): Date | undefined {
  const locale = localeIn(options, 'parseDate()');
  const now = (typeof options === 'object' ? options?.now : undefined) ?? new Date();
  if (!is.date.test(now)) {
    const message = `The option "now" in parseDate() must be a date, but is ${describe(now)}.`;
    throw new SilklineError('INVALID_OPTION', message);
  }
  return firstParsed(text, 'parseDate()', (value) => {
    const date = new Date(readDate(String(value), locale, now) ?? Number.NaN);
    return Number.isNaN(date.getTime()) ? undefined : date;
  });
}
