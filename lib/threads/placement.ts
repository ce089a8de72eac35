// Decides, for each response, where its callback runs and whether its body may be moved there.
import { codeOf } from '../base/error.js';
import { contextOf } from '../core/context.js';
import type { Callback, Run } from '../model/callback.js';
import { labelOf } from '../model/callback-error.js';
import { CrawlResponse } from '../model/response.js';
import { findCallback } from '../model/spider.js';
import { RemoteCall } from './remote-call.js';

/**
 * Source text that shows a use of `run.state`. This only spares the user an error: any use that it misses is refused in
 * the worker.
 */
const USES_STATE = /\brun\.state\b|^[^(]*\([^,()]*,\s*\{[^}]*\bstate\b/;

const usesState: WeakMap<Callback, boolean> = new WeakMap();

function needsState(callback: Callback): boolean {
  if (!usesState.has(callback)) usesState.set(callback, USES_STATE.test(String(callback)));
  return usesState.get(callback) === true;
}

function reasonToStay(run: Run, response: CrawlResponse): string | undefined {
  const { request } = response;
  if (request.lineage?.group !== undefined) return 'its request belongs to a group';
  if (needsState(findCallback<Callback>(run.spider, request.callback))) return 'it uses run.state';
  if (run.options.callbackMiddleware.length + run.options.middleware.length <= 1) return undefined;
  const isExtended = Object.keys(response).length > Object.keys(new CrawlResponse(request)).length;
  return isExtended ? 'a middleware has added a property to its response' : undefined;
}

/**
 * A moved body is gone from this thread. So it is moved only if no code here can still hold it, and if it can be
 * downloaded again after a crash. Any other body is copied.
 */
function mayMoveBody(run: Run, { request }: CrawlResponse): boolean {
  const { attachments, events, optionsFor } = contextOf(run);
  const { middleware, callbackMiddleware, retryIf, onChunk, cache, render } = optionsFor(request);
  const isSeen =
    middleware.length > 0 || callbackMiddleware.length > 1 || retryIf || onChunk || run.spider.login;
  const hasListener = events.has('item') || events.has('response');
  const isStored = cache || run.options.warc || run.options.replay;
  return request.method === 'GET' && attachments.isDirect && !(isSeen || hasListener || isStored || render);
}

/** The call for a worker, or undefined if the callback must run on the main thread. The log then says why, once. */
export function remoteCallFor(run: Run, response: CrawlResponse): RemoteCall | undefined {
  let reason = reasonToStay(run, response);
  try {
    if (reason === undefined) return new RemoteCall(run, response, mayMoveBody(run, response));
  } catch (error) {
    if (codeOf(error) !== 'NOT_TRANSFERABLE') throw error;
    reason = 'its request holds a function or an instance of a class';
  }
  const message = `${labelOf(response.request.callback, 'parse')} runs on the main thread, because ${reason}.`;
  contextOf(run).reporter.warnOnce(message, message);
  return undefined;
}
