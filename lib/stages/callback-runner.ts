import type { RunContext } from '../core/context.js';
import type { Parent } from '../frontier/admission.js';
import { isNewGroup } from '../model/group.js';
import { checkItem, eachOutput } from '../model/outputs.js';
import { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import type { YieldedItems } from './yielded-items.js';

/** One call of a callback. */
export interface Call {
  /** For messages: `The callback "product"`. */
  readonly label: string;
  readonly parent: Parent;
  readonly response?: CrawlResponse;
  /** Set once it has yielded its request's next try. */
  retried?: boolean;
  /** Set once it has yielded anything. */
  hasOutput?: boolean;
  /** Only in a job. */
  readonly yielded?: YieldedItems;
}

/**
 * Sends a callback's items down the stream and its requests back to the frontier, as they come. If one output
 * is invalid, the others are still taken, and its error is thrown at the end.
 */
export async function runCallback(context: RunContext, call: Call, result: unknown): Promise<void> {
  const { admission, quota, phase, stats, events, attachments } = context;
  let fault: unknown;
  await eachOutput(result, (output) => {
    if (!phase.wantsOutput) return false;
    call.hasOutput = true;
    try {
      if (output instanceof CrawlRequest || isNewGroup(output)) {
        admission.follow(output, call.parent);
        if (output instanceof CrawlRequest && output.retryReason !== undefined) call.retried = true;
        return undefined;
      }
      checkItem(output, call.label);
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
  });
  if (fault) throw fault;
}
