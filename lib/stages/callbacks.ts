import type { Transform } from 'node:stream';
import type { Parent } from '../frontier/admission.js';
import type { GroupRecord } from '../frontier/groups.js';
import type { Callback, CallbackResult, ErrorCallback, GroupCallback } from '../model/callback.js';
import { callbackError, labelOf } from '../model/callback-error.js';
import type { RequestGroup } from '../model/group.js';
import type { Outcome } from '../model/ledger.js';
import { isDrop, isRetry, RequestError, toRequestError } from '../model/outcomes.js';
import { outputsOf } from '../model/outputs.js';
import type { CrawlRequest, Lineage } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import type { Run } from '../model/run.js';
import { findCallback } from '../model/spider.js';
import { createStage } from '../model/stage.js';
import { type Call, runCallback } from './callback-runner.js';
import { checkResponse } from './parse.js';
import { unyieldedCheck } from './unyielded.js';
import { type Workings, workingsOf } from './workings.js';

/** The lineage is worked out only if the callback yields a request. */
class PageParent implements Parent {
  readonly session: string | undefined;
  readonly origin: CrawlRequest | undefined;
  readonly #response: CrawlResponse;

  constructor(response: CrawlResponse) {
    this.#response = response;
    this.session = response.request.session;
    this.origin = response.request.ticket?.request;
  }

  get lineage(): Lineage {
    return this.#response.lineage;
  }
}

/** Calls the response's callback through the callback middleware, the first of which is outermost. */
function invoke(run: Run, response: CrawlResponse, from = 0): CallbackResult {
  const middleware = run.options.callbackMiddleware[from];
  if (middleware) {
    return middleware(response, (passed = response) => outputsOf(() => invoke(run, passed, from + 1)), run);
  }
  return findCallback<Callback>(run.spider, response.request.callback).call(run.spider, response, run);
}

function asFailure(thrown: unknown, label: string, response: CrawlResponse): RequestError {
  const error = callbackError(thrown, label);
  if (error === thrown) return toRequestError(thrown, error.code, response.request, response);
  return new RequestError(error.code, error.message, response.request, response, thrown);
}

/** Reports a failure and gives it to `onError`. */
async function recover(workings: Workings, response: CrawlResponse, error: RequestError): Promise<Outcome> {
  const { run } = workings;
  const reference = response.request.onError ?? run.spider.onError;
  run.report(error);
  if (reference !== undefined) {
    const call: Call = { label: labelOf(reference, 'onError'), parent: new PageParent(response), response };
    try {
      await runCallback(
        workings,
        call,
        findCallback<ErrorCallback>(run.spider, reference).call(run.spider, error, run),
      );
      if (call.retried) return 'retried';
    } catch (thrown) {
      if (thrown !== error) run.report(asFailure(thrown, call.label, response));
    }
  }
  run.stats.failed++;
  return error;
}

async function finishGroup(workings: Workings, record: GroupRecord): Promise<void> {
  const { run, groups, running } = workings;
  const call = { label: labelOf(record.onDone, 'onDone'), parent: { ...record, origin: record.id } };
  running.add(call);
  try {
    const onDone = findCallback<GroupCallback>(run.spider, record.onDone);
    await runCallback(workings, call, onDone.call(run.spider, groups.view(record.id) as RequestGroup, run));
  } catch (thrown) {
    run.report(callbackError(thrown, call.label));
  }
  running.delete(call);
  if (!run.signal.aborted) groups.close(record);
}

/** The stage from responses to items. The requests that the callbacks yield go back to `run.source`. */
export function callbacks(run: Run): Transform {
  const workings = workingsOf(run, 'callbacks');
  const { ledger, groups, admission, allowance, running } = workings;
  const checkUnyielded = unyieldedCheck(run);

  async function answer(response: CrawlResponse, label: string): Promise<Outcome> {
    const { stats } = run;
    stats.pages++;
    stats.depth = Math.max(stats.depth, response.request.depth);
    if (--allowance.pages === 0) run.stop('maxPages');
    try {
      const call: Call = { label, parent: new PageParent(response), response };
      await runCallback(workings, call, invoke(run, response));
      if (!workings.cutOff) checkUnyielded(response, label);
      return call.retried ? 'retried' : 'succeeded';
    } catch (thrown) {
      if (run.signal.aborted) return 'released';
      if (isDrop(thrown)) return run.drop(response, thrown.reason) ?? 'dropped';
      const retry = isRetry(thrown) ? response.retry(thrown.reason) : undefined;
      if (!retry) return recover(workings, response, asFailure(thrown, label, response));
      admission.retry(retry);
      return 'retried';
    }
  }

  async function handle(response: CrawlResponse): Promise<void> {
    const { request, error } = response;
    const label = labelOf(request.callback, typeof request.callback === 'function' ? 'anonymous' : 'parse');
    const entry = { label: `${label} for ${response.url}` };
    response.run = run;
    response.group = groups.view(request.lineage?.group);
    ledger.calling(request.ticket);
    running.add(entry);
    let outcome: Outcome = 'released';
    if (!workings.cutOff)
      outcome = await (error ? recover(workings, response, error) : answer(response, label));
    running.delete(entry);
    response.release();
    ledger.settle(request.ticket, outcome);
  }

  const stage = createStage<CrawlResponse, object>(run, {
    name: 'callbacks',
    // Above `concurrency`, so that callbacks which await a slow host leave room for the others.
    concurrency: Math.max(run.options.concurrency * 2, 16),
    work(response: CrawlResponse): Promise<void> {
      checkResponse(response, 'callbacks');
      return handle(response);
    },
    eased: workings.wake,
  });
  workings.callbacks = stage;
  groups.onDue = (record) => stage.spawn(() => finishGroup(workings, record));
  return stage;
}
