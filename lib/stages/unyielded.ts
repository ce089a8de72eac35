import type { CrawlResponse } from '../model/response.js';
import type { Run } from '../model/run.js';

/** Returns the check that warns, once a callback, about requests that were made and never yielded. */
export function unyieldedCheck(run: Run): (response: CrawlResponse, label: string) => void {
  // Filtering a list is fine, even down to nothing, so a callback that has once yielded from one is trusted.
  const filters = new Set<string>();
  return ({ made }, label) => {
    let forgotten: string | undefined;
    for (const each of made) {
      if (!Array.isArray(each)) forgotten ??= each.used ? undefined : each.url;
      else if (each.some((request) => request.used)) filters.add(label);
      else if (!filters.has(label)) forgotten ??= each[0]?.url;
    }
    if (forgotten === undefined) return;
    run.warnOnce(
      `unyielded ${label}`,
      `${label} made a request for ${forgotten} but did not yield it, so it is not fetched. ` +
        'Write "yield response.follow(…)" or "yield* response.followAll(…)".',
    );
  };
}
