import { RecentMap } from '../../base/recent-map.js';
import { hostOf, withoutFragment } from '../../base/url.js';
import type { TrapRule, Verdict } from './trap.js';

/** Only a parameter whose value has at least 100 characters is watched. */
const LONG_PARAM = /[?&]([^?&=]{1,64})=([^&]{100,})/;
/** A value that does not begin with the page's own must be longer by this factor. Base64 adds a third. */
const GROWTH = 1.15;
/** How many links in a row must make the value longer before the warning. */
const STEPS_TO_WARN = 10;

const DOUBTFUL: Verdict = {
  doubtful:
    'A parameter gets longer with each link. If it only records the previous pages, add it to ignoreParams.',
};

/** Warns of a value that grows from page to page without a visible URL in it, as the page's own URL in Base64 does. */
export function growingValues(): TrapRule {
  /** By host and name: how many links in a row have made the value longer. */
  const steps = new RecentMap<number>(1000);

  return (page) => {
    const [, name, own] = (page.length > 100 && LONG_PARAM.exec(page)) || [];
    // A URL inside a query is the subject of `nestedQueries`.
    if (own === undefined || /\?|%(?:25)*3F/i.test(own)) return undefined;
    const id = `${hostOf(page)} ${name}`;
    return (link) => {
      const [, other, value] = LONG_PARAM.exec(withoutFragment(link)) ?? [];
      if (value === undefined || other !== name || value === own) return undefined;
      const grows = value.startsWith(own) || value.length > own.length * GROWTH;
      const count = grows ? (steps.get(id) ?? 0) + 1 : 0;
      steps.set(id, count);
      return count < STEPS_TO_WARN ? undefined : DOUBTFUL;
    };
  };
}
