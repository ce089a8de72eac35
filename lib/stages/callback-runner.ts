import type { RunContext } from '../core/context.js';
import type { Parent } from '../frontier/admission.js';
import { isNewGroup } from '../model/group.js';
import { OutputWatch } from '../model/mistakes/output-watch.js';
import { checkItem, eachOutput, type Take } from '../model/outputs.js';
import { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import type { YieldedItems } from './yielded-items.js';

/** One call of a callback. */
export interface Call {
  /** For messages: `The callback "product"`. */
  readonly label: string;
  readonly parent: Parent;
  readonly response?: CrawlResponse;
  /** The data of the group that the call belongs to. */
  readonly groupData?: unknown;
  /** Set once it has yielded its request's next try. */
  retried?: boolean;
  /** Set once it has yielded anything. */
  hasOutput?: boolean;
  /** Only in a job. */
  readonly yielded?: YieldedItems;
}

/**
 * Runs a callback. Sends its items down the stream and its requests back to the frontier, as they come. If one output
 * is invalid, the others are still taken, and its error is thrown at the end.
 */
export async function runCallback(context: RunContext, call: Call, invoke: () => unknown): Promise<void> {
  const { admission, quota, phase, stats, events, attachments } = context;
  const watch = new OutputWatch(context.run, call.label, call.response, call.groupData);
  let fault: unknown;
  const take: Take = (output) => {
    if (!phase.wantsOutput) return false;
    call.hasOutput = true;
    try {
      if (output instanceof CrawlRequest || isNewGroup(output)) {
        watch.output(output);
        admission.follow(output, call.parent);
        if (output instanceof CrawlRequest && output.retryReason !== undefined) call.retried = true;
        return undefined;
      }
      checkItem(output, call.label);
      watch.output(output);
      if (call.yielded?.add(output) === false) return undefined;
    } catch (error) {
      fault ??= error;
      return undefined;
    }
    stats.items++;
    context.fieldShares.yielded(output, call.response?.url);
    events.emit('item', output, call.response);
    quota.takeItem();
    return attachments.callbackStage?.offer(output);
  };
  const ended = await eachOutput(watch.result(invoke()), take, watch.onReturn);
  if (fault) throw fault;
  if (ended) watch.ended(call.response);
}
