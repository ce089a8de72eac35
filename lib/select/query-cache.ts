import { RecentMap } from '../base/recent-map.js';

const MAX_QUERIES = 500;

/** Remembers compiled queries. It is bounded, since a spider may build a new selector for every page. */
export function cached<T>(compile: (source: string) => T): (source: string) => T {
  const known = new RecentMap<T>(MAX_QUERIES);
  return (source) => {
    let query = known.get(source);
    if (query === undefined) {
      query = compile(source);
      known.set(source, query);
    }
    return query;
  };
}
