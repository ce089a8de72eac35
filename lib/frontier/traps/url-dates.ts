import { withoutFragment } from '../../base/url.js';

/** The smallest part of a date that a URL states. */
export type DateUnit = 'day' | 'month' | 'year';

/** The date that a URL asks for. */
export interface UrlDate {
  /** In years, with the month and the day as the fraction. */
  readonly time: number;
  readonly unit: DateUnit;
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
const YEAR_SEGMENT = /\/(?:[ck]alend[a-z]*|cal|year)\/(\d{4})(?=[/?]|$)/i;

function dateOf(year?: string, month?: string, day?: string): UrlDate {
  const time = Number(year) + (Number(month ?? 1) - 1) / 12 + (Number(day ?? 1) - 1) / 372;
  return { time, unit: day ? 'day' : month ? 'month' : 'year' };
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
  const year =
    (text.includes('=') ? YEAR_PARAM.exec(text) : null) ??
    YEAR_SEGMENT.exec(text) ??
    (isCalendar ? SHORT_YEAR_PARAM.exec(text) : null);
  if (year) return dateOf(year[1], MONTH_PARAM.exec(text)?.[1], DAY_PARAM.exec(text)?.[1]);
  if (!isCalendar) return undefined;
  const dotted = DAY_FIRST.exec(text);
  if (dotted) return dateOf(dotted[3], dotted[2], dotted[1]);
  const seconds = SECONDS.exec(text);
  return seconds ? { time: yearsOf(Number(seconds[1]) * 1000), unit: 'day' } : undefined;
}
