import { isHttp } from '../base/url.js';
import { REFERRER_POLICIES } from '../model/download-options.js';
import { originOf, targetOf } from './hop.js';

const KNOWN: ReadonlySet<string> = new Set(REFERRER_POLICIES);
const LONGEST = 4096;

/** What old pages write in `<meta name="referrer">`. */
const LEGACY: ReadonlyMap<string, string> = new Map([
  ['never', 'no-referrer'],
  ['always', 'unsafe-url'],
  ['origin-when-crossorigin', 'origin-when-cross-origin'],
]);

/** The last policy that is known in a page's list. */
export function policyIn(stated: string | undefined): string | undefined {
  return stated
    ?.split(',')
    .map((word) => word.trim().toLowerCase())
    .map((word) => LEGACY.get(word) ?? word)
    .findLast((word) => KNOWN.has(word));
}

/** The Referer header for a request to `origin` from the page `from`, by the W3C's Referrer Policy. */
export function refererFor(origin: string, from: string, policy: string): string | undefined {
  if (policy === 'no-referrer' || !isHttp(from)) return undefined;
  const own = originOf(from);
  const short = `${own}/`;
  const full = from.length > LONGEST ? short : own + targetOf(from);
  const downgrade = own !== origin && own.startsWith('https:') && !origin.startsWith('https:');
  switch (policy) {
    case 'unsafe-url':
      return full;
    case 'origin':
      return short;
    case 'same-origin':
      return own === origin ? full : undefined;
    case 'origin-when-cross-origin':
      return own === origin ? full : short;
    case 'no-referrer-when-downgrade':
      return downgrade ? undefined : full;
    case 'strict-origin':
      return downgrade ? undefined : short;
    default:
      if (own === origin) return full;
      return downgrade ? undefined : short;
  }
}
