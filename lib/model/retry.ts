import { CrawlRequest } from './request.js';
import type { Run } from './run.js';

const LONGEST_WAIT = 60_000;

/**
 * The next try of a request, or `undefined` once its tries are spent. Every kind of retry goes through here, so
 * they share one counter. It waits twice as long each time, give or take a half, and has a lower priority.
 */
export function nextTry(tried: CrawlRequest, reason: string, run: Run): CrawlRequest | undefined {
  const { retries, retryDelay } = run.optionsFor(tried);
  // What stages and middleware changed on the way, they will change again.
  const request = tried.ticket?.leased ? tried.ticket.request : tried;
  if (request.retried >= retries) return undefined;
  const wait = Math.min(retryDelay * 2 ** request.retried * (0.5 + Math.random()), LONGEST_WAIT);
  return new CrawlRequest(request.url, {
    ...request,
    retried: request.retried + 1,
    retryReason: reason,
    priority: request.priority - 1,
    notBefore: wait > 0 ? Date.now() + Math.ceil(wait) : 0,
    ticket: undefined,
  });
}
