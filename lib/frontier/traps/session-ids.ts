import { RecentMap } from '../../base/recent-map.js';
import { hostOf, withoutFragment } from '../../base/url.js';
import { removeParams } from '../ignored-params.js';
import type { LinkCheck, TrapRule } from './trap.js';

/** The names that web frameworks reserve for a session id. `sid` and `session_id` often name a store or a talk. */
const NAMES = 'jsessionid|phpsessid|aspsessionid[a-z]*|asp\\.net_sessionid|cfid|cftoken|oscsid|zenid';
const RESERVED_NAME = new RegExp(`^(?:${NAMES})$`, 'i');
const RESERVED_PARAM = new RegExp(`[?&;](${NAMES})=`, 'gi');
/** ASP.NET without cookies puts `/(S(id))` or `/(X(1)S(id))` into the path. */
const PATH_SESSION = /^([^?#]*?)\/\((?:[A-Z]\([\w-]*\))*S\([a-z0-5]{24}\)(?:[A-Z]\([\w-]*\))*\)(?=\/)/;

/** The URL without an unmistakable session id. Returns the same string if it has none. */
export function withoutSessionId(url: string): string {
  const text = url.includes('/(') ? url.replace(PATH_SESSION, '$1') : url;
  if (!text.includes('=') || text.search(RESERVED_PARAM) < 0) return text;
  // ColdFusion's id is a pair. Alone, `cfid` is as likely to be the id of a custom field.
  const isPair = /[?&;]cftoken=/i.test(text);
  return removeParams(text, (name) => RESERVED_NAME.test(name) && (isPair || !/^cfid$/i.test(name)));
}

const LIKELY_NAME = /^(?:s|sid|sess|sessid|\w*session_?(?:id|key|token)?)$/i;
const TOKEN = /^(?=.*\d)[\w.%-]{16,}$/;
/** How many pages must hand out a new value before the warning. */
const PAGES_TO_WARN = 20;

function paramsOf(url: string): [name: string, value: string][] {
  const found = withoutFragment(url).matchAll(/[?&;]([\w.-]+)=([^?&;/]+)/g);
  return Array.from(found, ([, name, value]) => [name as string, value as string]);
}

/**
 * Warns of a parameter that behaves like a session id: each page puts one new value into its links to several pages.
 * The id of a product does not, because a page links to its own product or to more than one other.
 */
export function rotatingParams(): TrapRule {
  /** By host and name: how many pages have handed out a new value, or -Infinity once it has behaved like an id. */
  const rotations = new RecentMap<number>(1000);

  function watch(id: string, name: string, own: string): LinkCheck {
    const needed = LIKELY_NAME.test(name) ? 2 : 3;
    const targets = new Set<string>();
    let handedOut: string | undefined;
    return (link) => {
      const value = link.includes(name) ? paramsOf(link).find(([each]) => each === name)?.[1] : undefined;
      // A link to a place on the page itself, such as `#top`, has the page's own value.
      if (value === undefined || (value === own && link.includes('#'))) return undefined;
      handedOut ??= value;
      if (value === own || value !== handedOut) rotations.set(id, -Infinity);
      if (targets.size >= needed || targets.add(withoutFragment(link)).size < needed) return undefined;
      const pages = (rotations.get(id) ?? 0) + 1;
      rotations.set(id, pages);
      if (pages < PAGES_TO_WARN) return undefined;
      return {
        doubtful: `Each page puts a new "${name}" into its links. If that is a session id, set ignoreParams: ['${name}'].`,
      };
    };
  }

  return (page) => {
    if (!page.includes('=')) return undefined;
    const checks: LinkCheck[] = [];
    for (const [name, value] of paramsOf(page)) {
      if (!TOKEN.test(value) && !LIKELY_NAME.test(name)) continue;
      const id = `${hostOf(page)} ${name}`;
      if (rotations.get(id) !== -Infinity) checks.push(watch(id, name, value));
    }
    return checks.length > 0 ? (link) => checks.map((check) => check(link)).find(Boolean) : undefined;
  };
}
