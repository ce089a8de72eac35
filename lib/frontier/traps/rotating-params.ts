import { RecentMap } from '../../base/recent-map.js';
import { hostOf, withoutFragment } from '../../base/url.js';
import type { LinkCheck, TrapRule, Verdict } from './trap.js';

const LIKELY_NAME = /^(?:s|sid|sess|sessid|\w*session_?(?:id|key|token)?)$/i;
/** A random id, or a time in seconds or milliseconds. */
const TOKEN = /^(?:(?=.*\d)[\w.%-]{16,}|1\d{9}(?:\d{3})?)$/;
/** A path segment of 24 or more letters and digits. A slug has hyphens, so it does not match. */
const PATH_TOKEN = /\/(?=[a-z]*\d)([a-z\d]{24,})(?=\/)/i;
/** Stands in for the name of a token in the path. No parameter can have this name. */
const IN_PATH = '/';
/** How many pages must put one new value into several links before the warning. */
const PAGES_TO_WARN = 20;
/** How many new values must be seen before the warning, if each link has a value of its own. */
const VALUES_TO_WARN = 500;

/** What one parameter of one host has done so far. */
interface History {
  /** How many pages have put one new value into several links, or -Infinity once a page has done otherwise. */
  pages: number;
  /** The values that links have had. Unset once one has come again, as the ids of real pages do. */
  values: Set<string> | undefined;
}

function paramsOf(url: string): [name: string, value: string][] {
  const text = withoutFragment(url);
  const found = text.matchAll(/[?&;]([\w.-]+)=([^?&;/]+)/g);
  const params = Array.from(found, ([, name, value]): [string, string] => [name as string, value as string]);
  const token = PATH_TOKEN.exec(text)?.[1];
  return token ? [...params, [IN_PATH, token]] : params;
}

function doubt(name: string): Verdict {
  if (name === IN_PATH)
    return {
      doubtful:
        'Each page puts a new token into the paths of its links. If that is a session id, set maxDepth.',
    };
  return {
    doubtful: `Each page puts a new "${name}" into its links. If that is a session id, set ignoreParams: ['${name}'].`,
  };
}

/** Checks the links of a page whose own URL has the value `own` for this parameter. */
function watch(history: History, name: string, own: string): LinkCheck {
  const needed = LIKELY_NAME.test(name) ? 2 : 3;
  const targets = new Set<string>();
  const handedOut = new Set<string>();
  return (link) => {
    const value = link.includes(name) ? paramsOf(link).find(([each]) => each === name)?.[1] : undefined;
    // A link to a place on the page itself, such as `#top`, has the page's own value.
    if (value === undefined || (value === own && link.includes('#'))) return undefined;
    if (value === own || (!handedOut.has(value) && history.values?.has(value))) history.values = undefined;
    if (handedOut.add(value).size > 1 || value === own) history.pages = -Infinity;
    if (history.values && history.values.size < VALUES_TO_WARN && TOKEN.test(value)) {
      if (history.values.add(value).size === VALUES_TO_WARN) return doubt(name);
    }
    if (targets.size >= needed || targets.add(withoutFragment(link)).size < needed) return undefined;
    return ++history.pages < PAGES_TO_WARN ? undefined : doubt(name);
  };
}

/**
 * Warns of a parameter that behaves like a session id: each page puts one new value into its links to several pages.
 * The id of a product does not, because a page links to its own product or to more than one other.
 */
export function rotatingParams(): TrapRule {
  /** By host and name. */
  const histories = new RecentMap<History>(1000);

  return (page) => {
    if (!page.includes('=') && !PATH_TOKEN.test(page)) return undefined;
    const checks: LinkCheck[] = [];
    for (const [name, value] of paramsOf(page)) {
      if (!TOKEN.test(value) && !LIKELY_NAME.test(name)) continue;
      const id = `${hostOf(page)} ${name}`;
      // The values of a cursor never come again either, so only a name like that of a session id has its values kept.
      const history = histories.get(id) ?? {
        pages: 0,
        values: LIKELY_NAME.test(name) ? new Set<string>() : undefined,
      };
      histories.set(id, history);
      if (history.pages !== -Infinity || history.values) checks.push(watch(history, name, value));
    }
    return checks.length > 0 ? (link) => checks.map((check) => check(link)).find(Boolean) : undefined;
  };
}
