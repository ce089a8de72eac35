import { parseDate } from '../../index.js';
import { usageError } from '../terminal/failure.js';

const HOUR = 3_600_000;
const UNITS: Readonly<Record<string, number>> = { h: HOUR, d: 24 * HOUR, w: 7 * 24 * HOUR };
const YEAR_OR_MONTH = /^\d{4}(-(0[1-9]|1[0-2]))?$/;
const YEAR_LAST = /^\d\d?[-/.]\d\d?[-/.]\d/;

/** Reads the value of `--since`: a date, or an age such as `7d`. A time without a zone is UTC. */
export function parseSince(given: string, now: Date = new Date()): Date {
  const text = given.trim();
  if (YEAR_LAST.test(text)) {
    throw usageError(
      `--since needs the year first, as in 2026-01-31, because the order of day and month in "${text}" is ambiguous.`,
    );
  }
  const [, count, unit] = /^(\d{1,5}) ?(h|d|w)(?:ours?|ays?|eeks?)?$/.exec(text) ?? [];
  if (unit) return new Date(now.getTime() - Number(count) * (UNITS[unit] as number));
  const date = YEAR_OR_MONTH.test(text) ? new Date(text) : parseDate(text, { now });
  if (date) return date;
  throw usageError(
    `--since takes a date such as 2026-01-31 or 2026-01-31T08:00Z, or an age such as 36h, 7d or 2w, but got "${given}".`,
  );
}
