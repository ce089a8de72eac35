import { isRecord } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { withoutFragment } from '../base/url.js';

type QueryValue = string | number | bigint | boolean;

/** Query parameters by name. An array repeats the name. `undefined` and `null` remove it. */
export type Query =
  Readonly<Record<string, QueryValue | readonly QueryValue[] | null | undefined>> | URLSearchParams;

function valuesByName(query: Query): Map<string, string[]> {
  if (query instanceof URLSearchParams)
    return new Map([...query.keys()].map((name) => [name, query.getAll(name)]));
  const values = new Map<string, string[]>();
  for (const [name, given] of query instanceof Map ? query : Object.entries(query)) {
    const list: unknown[] = [given].flat().filter((value) => value != null);
    if (list.some((value) => isRecord(value) || typeof value === 'function')) {
      const advice = 'Convert it first, for example with text(), toISOString() or JSON.stringify().';
      const message = `The query parameter "${name}" must be a string, a number or a boolean. ${advice}`;
      throw new SilklineError('INVALID_OPTION', message);
    }
    if (list.some(Number.isNaN)) {
      const advice = 'If it counts from a value that may be missing, write (response.data.page ?? 1) + 1.';
      throw new SilklineError('INVALID_OPTION', `The query parameter "${name}" is NaN. ${advice}`);
    }
    values.set(name, list.map(String));
  }
  return values;
}

/**
 * Merges `query` into a URL. A name that the URL has is replaced where it stands. The other parameters keep their
 * exact bytes, because a server may have signed them, or may not read UTF-8.
 */
export function withQuery(url: string, query: Query | undefined): string {
  if (query === undefined) return url;
  const values = valuesByName(query);
  const take = (name: string): string[] =>
    (values.get(name)?.splice(0) ?? []).map((value) => String(new URLSearchParams([[name, value]])));
  const bare = withoutFragment(url);
  const mark = bare.includes('?') ? bare.indexOf('?') : bare.length;
  const existing = bare.slice(mark + 1).split('&');
  const merged = existing.filter(Boolean).flatMap((pair) => {
    const [name = ''] = new URLSearchParams(pair).keys();
    return values.has(name) ? take(name) : pair;
  });
  const search = [...merged, ...[...values.keys()].flatMap(take)].join('&');
  return `${bare.slice(0, mark)}${search && `?${search}`}${url.slice(bare.length)}`;
}
