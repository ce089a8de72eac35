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

/** With these the server says that it has not acted on the request. */
const NOT_ACTED_ON: ReadonlySet<number> = new Set([408, 429, 503]);

function reasonInError(request: CrawlRequest, thrown: unknown): string | undefined {
  if (isRetry(thrown)) return thrown.reason;
  return thrown instanceof NetworkError && (!thrown.sent || isRepeatable(request)) ? thrown.code : undefined;
}

function reasonInStatus(
  request: CrawlRequest,
  response: CrawlResponse,
  options: HopOptions,
): string | undefined {
  const { status, redirects } = response;
  if (!options.retryStatus.includes(status)) return undefined;
  const harmless = isRepeatable(request) || (NOT_ACTED_ON.has(status) && redirects.length === 0);
  return harmless ? String(status) : undefined;
}

async function reasonOfUser(response: CrawlResponse, { retryIf }: HopOptions): Promise<string | undefined> {
  try {
    const verdict = await retryIf?.(response);
    if (!verdict) return undefined;
    return typeof verdict === 'string' ? verdict : 'retryIf';
  } catch (error) {
    throw wrapError(error, 'HOOK_FAILED', '"retryIf" threw');
  }
}

/** Tries again after a network error, a passing status or `retryIf`. A side request waits in place. */
export function retry(context: DownloadContext): Middleware {
  async function untilDue(again: CrawlRequest, reason: string): Promise<CrawlRequest> {
    if (again.lineage?.role !== 'side') throw new Requeue(again);
    context.stats.countRetry(reason);
    context.log.debug(`Retrying ${again.url} (${reason})`);
    context.events.emit('retry', again, reason);
    again.retryReason = undefined;
    const { signal } = context;
    await sleep(Math.max(again.notBefore - Date.now(), 0), undefined, { signal }).catch(() => {});
    signal.throwIfAborted();
    return again;
  }

  return async (first, next) => {
    for (let request = first; ; ) {
      const options = context.optionsFor(request);
      let reason: string | undefined;
      let again: CrawlRequest | undefined;
      try {
        let response = await next(request);
        reason = reasonInStatus(request, response, options);
        again = reason === undefined ? undefined : nextTry(request, reason, context.options);
        if (reason === undefined && options.retryIf && !options.sink) {
          if (response.request.url !== request.url) response = response.with({ request });
          reason = await reasonOfUser(response, options);
          again = reason === undefined ? undefined : nextTry(request, reason, context.options);
          if (reason && !again)
            throw new RequestError('RETRY', `Gave up retrying: ${reason}`, first, response);
        }
        if (!again) return response;
      } catch (thrown) {
        reason = reasonInError(request, thrown);
        again = reason === undefined ? undefined : nextTry(request, reason, context.options);
        if (!again) throw thrown;
      }
      request = await untilDue(again, reason as string);
    }
  };
}
