import { parseUrl, withoutFragment } from '../../base/url.js';
import type { LinkCheck, Verdict } from './trap.js';

/** A second `?`, plain or escaped. */
const NESTED = /\?.*(?:\?|%(?:25)*3F)/i;
/** What a page leaves behind when it escapes its own URL again. */
const ESCAPED_AGAIN = /%(?:25){4}|(?:amp(?:;|%(?:25)*3B)){4}/i;
/** A sign-in can take three URLs inside each other, so fewer than this many are never a trap. */
const LEAST_LEVELS = 4;
const DOUBTFUL_LEVELS = 8;
/** A page that has one parameter this often is watched. */
const LEAST_REPEATS = 3;
const DOUBTFUL_REPEATS = 20;

const DOUBTFUL: Verdict = {
  doubtful:
    'Query strings keep growing. If a parameter only records the previous page, add it to ignoreParams.',
};

/** The URL and the URLs inside it, outermost first. Each is given without the parameter that holds the next. */
function levelsOf(text: string): string[] {
  const levels: string[] = [];
  let url = parseUrl(text);
  while (url && levels.length <= DOUBTFUL_LEVELS) {
    const params = [...url.searchParams];
    const inner = params.find(([, value]) => value.includes('?'));
    levels.push(
      `${url.host}${url.pathname} ${params
        .filter((param) => param !== inner)
        .sort()
        .join(' ')}`,
    );
    url = inner && parseUrl(inner[1], url.href);
  }
  return levels;
}

/** `/login?next=/login?next=…`: a trap once the link's own page is among the URLs inside it. */
function judgeNesting(link: string): Verdict {
  const [own, ...inner] = levelsOf(link);
  // The innermost URL has no `?`, and so is not a level of its own.
  if (inner.length + 2 < LEAST_LEVELS) return undefined;
  if (inner.includes(own as string)) return 'trap';
  return inner.length >= DOUBTFUL_LEVELS ? DOUBTFUL : undefined;
}

function pairsOf(url: string): string[] {
  return withoutFragment(url)
    .slice(url.indexOf('?') + 1)
    .split('&');
}

/** How often the most frequent name occurs. The names of lists, such as `qty[]`, are meant to repeat. */
function mostRepeats(pairs: readonly string[]): number {
  const counts = new Map<string, number>();
  let most = 0;
  for (const pair of pairs) {
    const name = pair.split('=', 1)[0] as string;
    if (name === '' || /\]$|%5D$/i.test(name)) continue;
    counts.set(name, (counts.get(name) ?? 0) + 1);
    most = Math.max(most, counts.get(name) as number);
  }
  return most;
}

/** `?lang=en&lang=en&lang=en`: a trap if the link is the page's URL and then only parameters that it has already. */
function judgeAppending(link: string, page: string, own: readonly string[]): Verdict {
  if (!link.startsWith(`${page}&`)) return undefined;
  const pairs = pairsOf(link);
  if (pairs.slice(own.length).every((pair) => own.includes(pair))) return 'trap';
  return mostRepeats(pairs) > DOUBTFUL_REPEATS ? DOUBTFUL : undefined;
}

/** Finds the queries that grow because each page puts its own URL into a link. */
export function nestedQueries(page: string): LinkCheck | undefined {
  if (!page.includes('?')) return undefined;
  const nested = NESTED.test(page);
  const escaped = ESCAPED_AGAIN.test(page);
  const own = pairsOf(page);
  const repeats = own.length >= LEAST_REPEATS && mostRepeats(own) >= LEAST_REPEATS;
  if (!nested && !escaped && !repeats) return undefined;
  return (url) => {
    const link = withoutFragment(url);
    if (link.length <= page.length) return undefined;
    // Nesting also escapes again at each level, but may be an honest trail through different pages.
    if (nested && levelsOf(link).length > 1) return judgeNesting(link);
    if (escaped && ESCAPED_AGAIN.test(link) && unescaped(link) === unescaped(page)) return 'trap';
    return repeats ? judgeAppending(link, page, own) : undefined;
  };
}

function unescaped(url: string): string {
  return url.replace(/%(?:25)+/g, '%').replace(/amp(?:;|%3B)/gi, '');
}
