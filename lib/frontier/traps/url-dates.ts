import { withoutFragment } from '../../base/url.js';

/** The smallest part of a date that a URL states. */
export type DateUnit = 'day' | 'month' | 'year';

/** The date that a URL asks for. */
export interface UrlDate {
  /** In years, with the month and the day as the fraction. */
  readonly time: number;
  readonly unit: DateUnit;
  /** Set if the numbers may also be an id and a page number. */
  readonly uncertain?: boolean;
}

const YEAR = '(?:year|yr|jahr|annee|anno|ano)';
const MONTH = '(0?[1-9]|1[0-2])';
const DAY = '(0?[1-9]|[12]\\d|3[01])';
const END = '(?![\\da-z])';
/** A name may have a prefix or brackets, as in `cal_year` and `cal[year]`. */
const param = (name: string, value: string): RegExp =>
  new RegExp(`[?&;](?:[^=&]*(?:[_.[-]|%5B)|cal)?${name}(?:\\]|%5D)?=${value}${END}`, 'i');

/** Without such a word, `/2031/12` could as well be page 12 of thread 2031. */
const CALENDAR_WORD = /[ck]alend|\bcal\b|agenda|event|schedul|booking|archiv|date|month|week|\bday\b/i;
const ISO_DAY = /[/=_-](\d{4})-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])(?!\d)/;
const SEPARATED = new RegExp(`[/=](\\d{4})[/-]${MONTH}(?:[/-]${DAY})?${END}`, 'i');
const DAY_FIRST = /[/=](\d\d?)\.(\d\d?)\.(\d{4})(?!\d)/;
const COMPACT = param('(?:date|day|month|week)', '(\\d{4})(0[1-9]|1[0-2])([0-3]\\d)?');
const SECONDS = param('(?:date|day|month|week|time)', '(\\d{10})');
const YEAR_PARAM = param(YEAR, '(\\d{4})');
const SHORT_YEAR_PARAM = param('y', '(\\d{4})');
const MONTH_PARAM = param('(?:month|mon|mo|m|monat|mois|mes)', MONTH);
const DAY_PARAM = param('(?:day|d|tag|jour|dia|week)', '(\\d\\d?)');
/** A month with its leading zero. `/2031/05` is a month, where `/2031/5` may be page 5 of thread 2031. */
const PADDED_MONTH = /[/=]((?:19|2\d)\d\d)[/-](0[1-9])(?=[/?&]|$)/;
const ISO_WEEK = /[/=_-](\d{4})-?W(\d\d)(?!\d)/i;
const MONTH_NAMES = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
export const MONTH_NAME =
  '(jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)';
const NAME_THEN_YEAR = new RegExp(`[/=]${MONTH_NAME}(?:[/+_-]|%20|&${YEAR}=)(\\d{4})${END}`, 'i');
const YEAR_THEN_NAME = new RegExp(`[/=](\\d{4})(?:[/_-]|&month=)${MONTH_NAME}${END}`, 'i');
const YEAR_LAST = /=(\d\d?)(?:[/-]|%2F)(\d\d?)(?:[/-]|%2F)(\d{4})(?!\d)/i;
const YEAR_SEGMENT = /\/(?:[ck]alend[a-z]*|cal|year)\/(\d{4})(?=[/?]|$)/i;

function dateOf(year?: string, month?: string, day?: string): UrlDate {
  const time = Number(year) + (Number(month ?? 1) - 1) / 12 + (Number(day ?? 1) - 1) / 372;
  return { time, unit: day ? 'day' : month ? 'month' : 'year' };
}

function dateWithName(text: string): UrlDate | undefined {
  const nameFirst = NAME_THEN_YEAR.exec(text);
  const found = nameFirst ?? YEAR_THEN_NAME.exec(text);
  if (!found) return undefined;
  const [name, year] = (nameFirst ? [found[1], found[2]] : [found[2], found[1]]) as [string, string];
  return dateOf(year, String(MONTH_NAMES.indexOf(name.slice(0, 3).toLowerCase()) + 1));
}

export function yearsOf(milliseconds: number): number {
  return 1970 + milliseconds / (365.2425 * 86_400_000);
}

/** The date in a URL. A number counts as a year only if its name or its form says so. */
export function dateIn(url: string): UrlDate | undefined {
  const text = withoutFragment(url).slice(url.indexOf('/', 8));
  if (!/\d{4}/.test(text)) return undefined;
  const isCalendar = CALENDAR_WORD.test(text);
  const whole = ISO_DAY.exec(text) ?? (isCalendar ? (SEPARATED.exec(text) ?? COMPACT.exec(text)) : null);
  if (whole) return dateOf(whole[1], whole[2], whole[3]);
  const week = ISO_WEEK.exec(text);
  if (week) return { time: Number(week[1]) + (Number(week[2]) - 1) / 53, unit: 'month' };
  const named = dateWithName(text);
  if (named) return named;
  const year =
    (text.includes('=') ? YEAR_PARAM.exec(text) : null) ??
    YEAR_SEGMENT.exec(text) ??
    (isCalendar || MONTH_PARAM.test(text) ? SHORT_YEAR_PARAM.exec(text) : null);
  if (year) return dateOf(year[1], MONTH_PARAM.exec(text)?.[1], DAY_PARAM.exec(text)?.[1]);
  if (!isCalendar) {
    const padded = PADDED_MONTH.exec(text);
    return padded ? { ...dateOf(padded[1], padded[2]), uncertain: true } : undefined;
  }
  const yearLast = YEAR_LAST.exec(text);
  if (yearLast) {
    // The day may come first or second. The time is then off by less than a year, which does no harm.
    const [month, day] = Number(yearLast[1]) > 12 ? [yearLast[2], yearLast[1]] : [yearLast[1], yearLast[2]];
    return dateOf(yearLast[3], month, day);
  }
  const dotted = DAY_FIRST.exec(text);
  if (dotted) return dateOf(dotted[3], dotted[2], dotted[1]);
  const seconds = SECONDS.exec(text);
  return seconds ? { time: yearsOf(Number(seconds[1]) * 1000), unit: 'day' } : undefined;
}
