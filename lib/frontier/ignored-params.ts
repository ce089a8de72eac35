import { unescape as decode } from 'node:querystring';
import { withoutFragment } from '../base/url.js';

/** A name as a pattern for the whole of a name, in which `*` stands for any text. */
function toPattern(name: string | RegExp): RegExp {
  if (typeof name !== 'string') return name;
  const literals = name.split('*').map((part) => part.replace(/[^\w]/g, '\\$&'));
  return new RegExp(`^${literals.join('.*')}$`);
}

/**
 * Removes the parameters whose name `matches`, from the query (`?name=value`) and from the path (`;name=value`).
 * Returns the same string if there is none.
 */
export function removeParams(url: string, matches: (name: string) => boolean): string {
  const text = withoutFragment(url);
  const mark = text.indexOf('?');
  const path = mark < 0 ? text : text.slice(0, mark);
  const keptPath = path.includes(';')
    ? path.replace(/;([^;/=]+)=[^;/]*/g, (param, name) => (matches(decode(name)) ? '' : param))
    : path;
  const pairs = mark < 0 ? [] : text.slice(mark + 1).split('&');
  const kept = pairs.filter(
    (pair) => !matches(decode((pair.split('=', 1)[0] as string).replaceAll('+', ' '))),
  );
  if (keptPath === path && kept.length === pairs.length) return url;
  return `${keptPath}${kept.length > 0 ? '?' : ''}${kept.join('&')}${url.slice(text.length)}`;
}

/** Compiles the option `ignoreParams` into a function that removes those parameters. Undefined if there are none. */
export function withoutParams(names: readonly (string | RegExp)[]): ((url: string) => string) | undefined {
  if (names.length === 0) return undefined;
  const patterns = names.map(toPattern);
  // Unlike test(), search() ignores the position that a global expression remembers.
  const matches = (name: string): boolean => patterns.some((pattern) => name.search(pattern) >= 0);
  return (url) => removeParams(url, matches);
}
