import type { Reporter } from '../contracts/reporter.js';
import type { CrawlResponse } from '../model/response.js';

/** Returns the check that warns, once for each callback, about requests that were made and never yielded. */
export function unyieldedCheck(reporter: Reporter): (response: CrawlResponse, label: string) => void {
  // A callback may filter the list from followAll(), even down to nothing. So once a callback has yielded any request
  // from such a list, it gets no warning about lists.
  const filters = new Set<string>();
  return ({ made }, label) => {
    let forgotten: string | undefined;
    for (const each of made) {
      if (!Array.isArray(each)) forgotten ??= each.used ? undefined : each.url;
      else if (each.some((request) => request.used)) filters.add(label);
      else if (!filters.has(label)) forgotten ??= each[0]?.url;
    }
    if (forgotten === undefined) return;
    reporter.warnOnce(
      `unyielded ${label}`,
      `${label} made a request for ${forgotten} but did not yield it, so it is not fetched. ` +
        'Write "yield response.follow(…)" or "yield* response.followAll(…)".',
    );
  };
}
