import type { Transform } from 'node:stream';
import { countMissing } from '../contracts/failures.js';
import { contextOf, type RunContext } from '../core/context.js';
import { createStage } from '../core/stage.js';
import type { Parent } from '../frontier/admission.js';
import type { Callback, CallbackResult, ErrorCallback, Run } from '../model/callback.js';
import { callbackError, labelOf } from '../model/callback-error.js';
import type { Lineage } from '../model/lineage.js';
import { warnOnReturn } from '../model/mistakes/items.js';
import type { Outcome } from '../model/outcomes.js';
import { isDrop, isRetry, toRequestError } from '../model/outcomes.js';
import { outputsOf } from '../model/outputs.js';
import { rerouted } from '../model/redirect-rules.js';
import type { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { RequestError } from '../model/response.js';
import { findCallback } from '../model/spider.js';
import { type Call, runCallback } from './callback-runner.js';
import { finishGroup, watchEndedGroup } from './group-endings.js';
import { checkResponse } from './parse.js';
import { unyieldedCheck } from './unyielded.js';
import { YieldedItems } from './yielded-items.js';

/** A response as the parent of what its callback yields. The lineage is computed only if that is a request. */
class PageParent implements Parent {
  readonly session: string | undefined;
  readonly origin: CrawlRequest | undefined;
  readonly #response: CrawlResponse;

  constructor(response: CrawlResponse) {
    this.#response = response;
    this.session = response.request.session;
    this.origin = response.request.openRequest?.request;
  }

  get lineage(): Lineage {
    return this.#response.lineage;
  }
}

/** Calls the response's callback through the callback middleware, the first of which is outermost. */
function invoke(run: Run, response: CrawlResponse, from = 0): CallbackResult {
  const middleware = run.options.callbackMiddleware[from];
  if (middleware) {
    const onReturn = warnOnReturn(run, labelOf(response.request.callback, 'parse'));
    return middleware(
      response,
      (passed = response) => outputsOf(() => invoke(run, passed, from + 1), onReturn),
      run,
    );
  }
  return findCallback<Callback>(run.spider, response.request.callback).call(run.spider, response, run);
}

function asFailure(thrown: unknown, label: string, response: CrawlResponse): RequestError {
  const error = callbackError(thrown, label);
  if (error === thrown) return toRequestError(thrown, error.code, response.request, response);
  return new RequestError(error.code, error.message, response.request, response, thrown);
}

/** Reports a failure and gives it to `onError`. */
async function recover(
  context: RunContext,
  response: CrawlResponse,
  error: RequestError,
  yielded: YieldedItems | undefined,
): Promise<Outcome> {
  const { run, reporter } = context;
  const reference = response.request.onError ?? run.spider.onError;
  reporter.report(error);
  if (reference !== undefined) {
    const call: Call = {
      label: labelOf(reference, 'onError'),
      parent: new PageParent(response),
      response,
      groupData: context.groups.view(response.request.lineage?.group)?.data,
      yielded,
    };
    try {
      await runCallback(context, call, () =>
        findCallback<ErrorCallback>(run.spider, reference).call(run.spider, error, run),
      );
      if (call.retried) return 'retried';
    } catch (thrown) {
      if (thrown !== error) reporter.report(asFailure(thrown, call.label, response));
    }
  }
  if (response.request.openRequest) response.request.openRequest.yielded = yielded?.hashes();
  run.stats.failed++;
  countMissing(run.stats.missing, error);
  return error;
}

/** The stage from responses to items. The requests that the callbacks yield go back to `run.source`. */
export function callbacks(run: Run): Transform {
  const context = contextOf(run, 'callbacks');
  const { openRequests, groups, admission, quota, running, phase } = context;
  const checkUnyielded = unyieldedCheck(context.reporter);

  async function handleResponse(
    response: CrawlResponse,
    label: string,
    yielded: YieldedItems | undefined,
  ): Promise<Outcome> {
    const { stats } = run;
    stats.pages++;
    stats.depth = Math.max(stats.depth, response.request.depth);
    quota.takePage();
    const groupData = response.group?.data;
    const missedGroup = watchEndedGroup(context, response);
    try {
      const call: Call = { label, parent: new PageParent(response), response, groupData, yielded };
      await runCallback(context, call, () => invoke(run, rerouted(run.spider, response)));
      if (phase.wantsOutput) checkUnyielded(response, label);
      if (!call.retried) missedGroup?.();
      return call.retried ? 'retried' : 'succeeded';
    } catch (thrown) {
      if (context.signal.aborted) return 'released';
      if (isDrop(thrown)) return run.drop(response, thrown.reason) ?? 'dropped';
      const retry = isRetry(thrown) ? response.retry(thrown.reason) : undefined;
      // Such a callback throws because `response.group` is undefined. Its loss has been recorded.
      if (!retry && missedGroup?.()) return 'dropped';
      if (!retry) return recover(context, response, asFailure(thrown, label, response), yielded);
      admission.retry(retry);
      return 'retried';
    }
  }

  async function handle(response: CrawlResponse): Promise<void> {
    const { request, error } = response;
    const label = labelOf(request.callback, typeof request.callback === 'function' ? 'anonymous' : 'parse');
    response.run = run;
    response.group = groups.view(request.lineage?.group);
    openRequests.beginCallback(request.openRequest);
    const entry = running.begin(`${label} for ${response.url}`);
    const yielded = context.job.durable ? new YieldedItems(request.lineage?.yielded) : undefined;
    let outcome: Outcome = 'released';
    if (phase.wantsOutput)
      outcome = await (error
        ? recover(context, response, error, yielded)
        : handleResponse(response, label, yielded));
    running.end(entry);
    response.release();
    openRequests.settle(request.openRequest, outcome);
  }

  const stage = createStage<CrawlResponse, object>(context, {
    name: 'callbacks',
    role: 'callbacks',
    // Above `concurrency`, so that callbacks which await a slow host leave room for the others.
    concurrency: Math.max(run.options.concurrency * 2, 16),
    work(response: CrawlResponse): Promise<void> {
      checkResponse(response, 'callbacks');
      return handle(response);
    },
    onCapacity: context.wake,
  });
  groups.whenDone((record) => stage.spawn(() => finishGroup(context, record)));
  return stage;
}
