import type { RunContext } from '../core/context.js';
import type { GroupRecord } from '../frontier/groups.js';
import type { GroupCallback } from '../model/callback.js';
import { callbackError, labelOf } from '../model/callback-error.js';
import type { RequestGroup } from '../model/request-group.js';
import { type CrawlResponse, RequestError } from '../model/response.js';
import { findCallback } from '../model/spider.js';
import { type Call, runCallback } from './callback-runner.js';

/** Returns a function that tells whether the property has been read since this call. */
function watchReads<T extends object>(object: T, key: keyof T): () => boolean {
  let value = object[key];
  let read = false;
  Object.defineProperty(object, key, {
    get() {
      read = true;
      return value;
    },
    set(next) {
      value = next;
    },
  });
  return () => read;
}

/**
 * Runs a group's `onDone`, and closes the group. An `onDone` that checks `failed` and then yields nothing has held its
 * result back. A job keeps such a group, and opens it again when its failed requests are retried.
 */
export async function finishGroup(context: RunContext, record: GroupRecord): Promise<void> {
  const { run, groups, running, failures, signal } = context;
  const group = groups.view(record.id) as RequestGroup;
  const label = labelOf(record.onDone, 'onDone');
  const call: Call = { label, parent: { ...record, origin: record.id }, groupData: record.data };
  const entry = running.begin(label);
  const mayHoldBack = record.failed > 0 && record.lineage.group === undefined && context.job.durable;
  const checkedFailed = mayHoldBack ? watchReads(group, 'failed') : undefined;
  let heldBack = false;
  try {
    const onDone = findCallback<GroupCallback>(run.spider, record.onDone);
    await runCallback(context, call, () => onDone.call(run.spider, group, run));
    heldBack = !call.hasOutput && checkedFailed?.() === true;
  } catch (thrown) {
    failures.report(callbackError(thrown, call.label), { kind: 'other' });
  }
  running.end(entry);
  if (!signal.aborted) groups.close(record, heldBack);
}

/**
 * Watches a retried page whose group has ended. If its callback asks for the group, it has something to add to a result
 * that is already written. The returned function then records that the page is still missing, and returns true.
 */
export function watchEndedGroup(context: RunContext, response: CrawlResponse): (() => boolean) | undefined {
  const { request } = response;
  if (response.group || request.lineage?.group === undefined) return undefined;
  const askedForGroup = watchReads(response, 'group');
  return () => {
    if (!askedForGroup()) return false;
    const message =
      'The page has arrived now, but its group ended without it, and the result of a group is not written twice. ' +
      'Crawl it in a new job. A group can be repaired if its onDone yields nothing while "failed" is above 0.';
    context.failures.report(new RequestError('GROUP_ENDED', message, request), { method: request.method });
    return true;
  };
}
