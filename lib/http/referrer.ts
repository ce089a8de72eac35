import { isHttp } from '../base/url.js';
import { REFERRER_POLICIES } from '../model/download-options.js';
import { originOf, targetOf } from './hop.js';

const KNOWN: ReadonlySet<string> = new Set(REFERRER_POLICIES);
const MAX_REFERRER_LENGTH = 4096;

/** Legacy values of `<meta name="referrer">`, with the policies that they mean. */
const LEGACY: ReadonlyMap<string, string> = new Map([
  ['never', 'no-referrer'],
  ['always', 'unsafe-url'],
  ['origin-when-crossorigin', 'origin-when-cross-origin'],
]);

/** Returns the last recognized policy in a comma-separated list. */
export function parseReferrerPolicy(list: string | undefined): string | undefined {
  return list
    ?.split(',')
    .map((token) => token.trim().toLowerCase())
    .map((token) => LEGACY.get(token) ?? token)
    .findLast((token) => KNOWN.has(token));
}

/** The Referer header for a request to `origin` from the page `from`, by the W3C's Referrer Policy. */
export function refererFor(origin: string, from: string, policy: string): string | undefined {
  if (policy === 'no-referrer' || !isHttp(from)) return undefined;
  const fromOrigin = originOf(from);
  const originOnly = `${fromOrigin}/`;
  const full = from.length > MAX_REFERRER_LENGTH ? originOnly : fromOrigin + targetOf(from);
  const downgrade = fromOrigin !== origin && fromOrigin.startsWith('https:') && !origin.startsWith('https:');
  switch (policy) {
    case 'unsafe-url':
      return full;
    case 'origin':
      return originOnly;
    case 'same-origin':
      return fromOrigin === origin ? full : undefined;
    case 'origin-when-cross-origin':
      return fromOrigin === origin ? full : originOnly;
    case 'no-referrer-when-downgrade':
      return downgrade ? undefined : full;
    case 'strict-origin':
      return downgrade ? undefined : originOnly;
    default:
      if (fromOrigin === origin) return full;
      return downgrade ? undefined : originOnly;
  }
}
