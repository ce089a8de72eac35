import { setTimeout as sleep } from 'node:timers/promises';
import { wrapError } from '../../base/error.js';
import type { Middleware } from '../../model/callback.js';
import { isRetry, Requeue } from '../../model/outcomes.js';
import type { CrawlRequest } from '../../model/request.js';
import { nextTry } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import { RequestError } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import { NetworkError } from '../failures.js';
import { type HopOptions, isRepeatable } from '../hop.js';

/** These statuses mean that the server did not process the request, so even a POST can be retried. */
const NOT_PROCESSED: ReadonlySet<number> = new Set([408, 429, 503]);

function retryReasonOfError(request: CrawlRequest, thrown: unknown): string | undefined {
  if (isRetry(thrown)) return thrown.reason;
  return thrown instanceof NetworkError && (!thrown.sent || isRepeatable(request)) ? thrown.code : undefined;
}

function retryReasonOfStatus(
  request: CrawlRequest,
  response: CrawlResponse,
  options: HopOptions,
): string | undefined {
  const { status, redirects } = response;
  if (!options.retryStatus.includes(status)) return undefined;
  const safe = isRepeatable(request) || (NOT_PROCESSED.has(status) && redirects.length === 0);
  return safe ? String(status) : undefined;
}

async function retryReasonOfHook(
  response: CrawlResponse,
  { retryIf }: HopOptions,
): Promise<string | undefined> {
  try {
    const result = await retryIf?.(response);
    if (!result) return undefined;
    return typeof result === 'string' ? result : 'retryIf';
  } catch (error) {
    throw wrapError(error, 'HOOK_FAILED', '"retryIf" threw');
  }
}

/**
 * Retries after a network error, a status in `retryStatus`, or a result from `retryIf`.
 *
 * A normal request goes back to the frontier, so it holds no download slot while it waits. A side request waits here,
 * because its caller is waiting for the response.
 */
export function retry(context: DownloadContext): Middleware {
  async function waitOrRequeue(nextRequest: CrawlRequest, reason: string): Promise<CrawlRequest> {
    if (nextRequest.lineage?.role !== 'side') throw new Requeue(nextRequest);
    context.stats.countRetry(reason);
    context.log.debug(`Retrying ${nextRequest.url} (${reason})`);
    context.events.emit('retry', nextRequest, reason);
    nextRequest.retryReason = undefined;
    const { signal } = context;
    await sleep(Math.max(nextRequest.notBefore - Date.now(), 0), undefined, { signal }).catch(() => {});
    signal.throwIfAborted();
    return nextRequest;
  }

  return async (first, next) => {
    for (let request = first; ; ) {
      const options = context.optionsFor(request);
      let reason: string | undefined;
      let nextRequest: CrawlRequest | undefined;
      try {
        let response = await next(request);
        reason = retryReasonOfStatus(request, response, options);
        nextRequest = reason === undefined ? undefined : nextTry(request, reason, context.options);
        if (reason === undefined && options.retryIf && !options.sink) {
          if (response.request.url !== request.url) response = response.with({ request });
          reason = await retryReasonOfHook(response, options);
          nextRequest = reason === undefined ? undefined : nextTry(request, reason, context.options);
          if (reason && !nextRequest)
            throw new RequestError('RETRY', `Gave up retrying: ${reason}`, first, response);
        }
        if (!nextRequest) return response;
      } catch (thrown) {
        reason = retryReasonOfError(request, thrown);
        nextRequest = reason === undefined ? undefined : nextTry(request, reason, context.options);
        if (!nextRequest) throw thrown;
      }
      request = await waitOrRequeue(nextRequest, reason as string);
    }
  };
}
