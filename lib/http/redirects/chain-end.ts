import type { DropRequest } from '../../model/outcomes.js';
import type { CrawlResponse } from '../../model/response.js';

/** Why the last response of a redirect chain must not reach a callback. */
export interface ChainEnd {
  readonly drop: DropRequest;
  /** False if the last URL was not fetched. The response is then the redirect that points to it. */
  readonly fetched: boolean;
}

/** The key is the response's `redirects` array, because the copies that policies make of a response share it. */
const ends: WeakMap<readonly string[], ChainEnd> = new WeakMap();

/** Postpones a drop, so that the login check, `retryIf` and the wall check see the response first. */
export function dropLater(response: CrawlResponse, end: ChainEnd): CrawlResponse {
  ends.set(response.redirects, end);
  return response;
}

export function chainEndOf(response: CrawlResponse): ChainEnd | undefined {
  return ends.get(response.redirects);
}

const temporary: WeakSet<readonly string[]> = new WeakSet();

/** Notes that a hop of the chain with these `redirects` was not a permanent redirect. */
export function markTemporary(redirects: readonly string[]): void {
  temporary.add(redirects);
}

export function isTemporary(response: CrawlResponse): boolean {
  return temporary.has(response.redirects);
}
