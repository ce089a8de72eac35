import { RecentMap } from '../../base/recent-map.js';
import { withoutFragment } from '../../base/url.js';
import type { TrapRule, Verdict } from './trap.js';
import { type DateUnit, dateIn, MONTH_NAME, yearsOf } from './url-dates.js';

/** How many years ahead a calendar is followed. Projections by year go much further than bookings by day. */
const YEARS_AHEAD: Record<DateUnit, number> = { day: 5, month: 20, year: 100 };
/** Five years of days are many pages, so a calendar of days gets a warning earlier. */
const DOUBTFUL_YEARS_OF_DAYS: number = 25 / 12;
/** A calendar that has no end in the future is followed back to this year. */
const FIRST_YEAR: Record<DateUnit, number> = { day: 1970, month: 1970, year: 1900 };
/** Any other may be a real archive, and only gets a warning before this year. */
const DOUBTFUL_BEFORE = 1700;
/** A URL with this word is neither an archive nor a listing. */
const CALENDAR = /[ck]alend/i;
/** The longest step of a "next" link, in years. */
const LONGEST_STEP = 1.01;
/** Dates beyond the limits may be those of another era. They get a warning after this many steps. */
const DOUBTFUL_STEPS = 500;

const NUMBER_OR_MONTH: RegExp = new RegExp(`\\d+|\\b${MONTH_NAME}(?![a-z])`, 'gi');

const DOUBTFUL: Verdict = {
  doubtful:
    'Calendar links lead to dates far from today. If the calendar has no end, deny those links or set maxDepth.',
};

/** Equal for the pages of one calendar. */
function shapeOf(url: string): string {
  const path = url.indexOf('/', 8);
  return url.slice(0, path) + withoutFragment(url).slice(path).replace(NUMBER_OR_MONTH, '0');
}

/**
 * Finds the calendars that always have a next page. A link is dropped only when it steps over the limit from a page
 * just before it. So a list of far dates, and the years of the Buddhist or the Hebrew calendar, are left alone.
 */
export function calendars(now: number = Date.now()): TrapRule {
  const today = yearsOf(now);
  const endless = new RecentMap<true>(1000);
  const farSteps = new RecentMap<number>(1000);

  return (page) => {
    const own = dateIn(page);
    if (!own) return undefined;
    const { time, unit, uncertain } = own;
    const last = today + YEARS_AHEAD[unit];
    const doubtfulFrom = unit === 'day' ? today + DOUBTFUL_YEARS_OF_DAYS : last;
    if (time > FIRST_YEAR[unit] + LONGEST_STEP && time < doubtfulFrom - LONGEST_STEP) return undefined;
    const shape = shapeOf(page);
    return (link) => {
      const next = shapeOf(link) === shape ? dateIn(link)?.time : undefined;
      if (next === undefined || next === time || Math.abs(next - time) > LONGEST_STEP) return undefined;
      if (time <= last && next > last && !uncertain) {
        endless.set(shape, true);
        return 'trap';
      }
      if (next < time && next < FIRST_YEAR[unit] && endless.get(shape)) return 'trap';
      if (time <= doubtfulFrom && next > doubtfulFrom && !uncertain) return DOUBTFUL;
      if (time >= FIRST_YEAR[unit] && next < FIRST_YEAR[unit] && CALENDAR.test(link)) return DOUBTFUL;
      if (next <= last && next >= DOUBTFUL_BEFORE) return undefined;
      const steps = (farSteps.get(shape) ?? 0) + 1;
      farSteps.set(shape, steps);
      return steps > DOUBTFUL_STEPS ? DOUBTFUL : undefined;
    };
  };
}

/** A calendar that counts its pages from today, as in `/calendar?offset=7`. */
const OFFSET = /[?&](?:\w+_)?(?:offset|delta|shift|week|month|day)s?=-?\d{1,9}(?=&|$)/i;

/** Warns of a calendar whose URLs have no date, after many steps from one of its pages to another. */
export function undatedCalendars(): TrapRule {
  const steps = new RecentMap<number>(1000);
  const unsigned = (url: string): string => shapeOf(url).replaceAll('=-', '=');

  return (page) => {
    if (!page.includes('=') || !CALENDAR.test(page) || !OFFSET.test(page) || dateIn(page)) return undefined;
    const shape = unsigned(page);
    let counted = false;
    return (link) => {
      if (counted || link === page || unsigned(link) !== shape) return undefined;
      counted = true;
      const count = (steps.get(shape) ?? 0) + 1;
      steps.set(shape, count);
      return count > DOUBTFUL_STEPS ? DOUBTFUL : undefined;
    };
  };
}
