import type { Reporter } from '../contracts/reporter.js';
import type { CrawlResponse } from '../model/response.js';

/** The names of some callbacks. */
export interface LabelSet {
  add(label: string): void;
  has(label: string): boolean;
}

/**
 * Returns the check that warns, once for each callback, about requests that were made and never yielded.
 *
 * A callback may filter the list from followAll(), even down to nothing. So once a callback has yielded any request
 * from such a list, it is added to `filters`, and gets no warning about lists.
 */
export function unyieldedCheck(
  reporter: Pick<Reporter, 'warnOnce'>,
  filters: LabelSet = new Set(),
): (response: CrawlResponse, label: string) => void {
  return ({ made }, label) => {
    let forgotten: string | undefined;
    for (const each of made) {
      if (!Array.isArray(each)) forgotten ??= each.used ? undefined : each.url;
      else if (each.some((request) => request.used)) filters.add(label);
      else if (each.length > 0 && !filters.has(label)) forgotten ??= each[0]?.url;
    }
    if (forgotten === undefined) return;
    reporter.warnOnce(
      `unyielded ${label}`,
      `${label} made a request for ${forgotten} but did not yield it, so it is not fetched. ` +
        'Write "yield response.follow(…)" or "yield* response.followAll(…)".',
    );
  };
}
