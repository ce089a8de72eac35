import { parseDate } from '../../extract/parse-date.js';

const DAY = 86_400_000;
/** The period that a W3C date covers, by the length of its text. */
const SPANS: ReadonlyMap<number, number> = new Map([
  ['2026'.length, 366 * DAY],
  ['2026-01'.length, 31 * DAY],
  ['2026-01-31'.length, DAY],
]);
/** The forms that `Date.parse` reads alike on every machine: a date alone, or a time with its zone. */
const W3C = /^\d{4}(-\d\d(-\d\d(T\d\d:[\d:.]+(Z|[-+]\d\d:\d\d))?)?)?$/;
/** A date that starts with its year or names its month. `03/04/2026` could be in March or in April. */
const UNAMBIGUOUS = /^\d{4}[-/.]\d\d?[-/.]\d|\d[ -]\p{L}{3,9}\.?,?[ -]\d\d|\p{L}{3}\.? \d\d?\b.* \d{4}/u;

/** The time that a feed's date names, or NaN. A time without a zone is UTC. */
export function timeOf(written: string): number {
  if (W3C.test(written)) return Date.parse(written);
  const text = written.slice(0, 100);
  return (UNAMBIGUOUS.test(text) ? parseDate(text)?.getTime() : undefined) ?? Number.NaN;
}

/** A `lastmod` as a date, and the latest time that it can mean, since it may name a whole day, month or year. */
export function parseLastmod(written: string): { lastmod: Date | undefined; latest: number } {
  const time = timeOf(written);
  if (Number.isNaN(time)) return { lastmod: undefined, latest: Infinity };
  const span = written.includes(':')
    ? 1
    : ((W3C.test(written) ? SPANS.get(written.length) : undefined) ?? DAY);
  return { lastmod: new Date(time), latest: time + span - 1 };
}
