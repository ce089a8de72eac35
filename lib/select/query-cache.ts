const MAX_QUERIES = 1000;

/** Remembers compiled queries. It is bounded, since a spider may build a new selector for every page. */
export function cached<T>(compile: (source: string) => T): (source: string) => T {
  const known = new Map<string, T>();
  return (source) => {
    let query = known.get(source);
    if (query === undefined) {
      query = compile(source);
      if (known.size >= MAX_QUERIES) known.clear();
      known.set(source, query);
    }
    return query;
  };
}
