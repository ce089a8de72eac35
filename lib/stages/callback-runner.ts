import type { Parent } from '../frontier/admission.js';
import { isNewGroup } from '../model/group.js';
import { checkItem, eachOutput } from '../model/outputs.js';
import { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import type { Workings } from './workings.js';

/** One call of a callback. */
export interface Call {
  /** For messages: `The callback "product"`. */
  readonly label: string;
  readonly parent: Parent;
  readonly response?: CrawlResponse;
  /** Set once it has yielded its request's next try. */
  retried?: boolean;
}

/**
 * Sends a callback's items down the stream and its requests back to the frontier, as they come. An output that
 * cannot be used costs no other: its error is thrown after the rest has been taken.
 */
export async function runCallback(workings: Workings, call: Call, result: unknown): Promise<void> {
  const { run, admission, allowance } = workings;
  let fault: unknown;
  await eachOutput(result, (output) => {
    if (workings.cutOff) return false;
    try {
      if (output instanceof CrawlRequest || isNewGroup(output)) {
        admission.follow(output, call.parent);
        if (output instanceof CrawlRequest && output.retryReason !== undefined) call.retried = true;
        return undefined;
      }
      checkItem(output, call.label);
    } catch (error) {
      fault ??= error;
      return undefined;
    }
    run.stats.items++;
    run.events.emit('item', output, call.response);
    if (--allowance.items === 0) {
      run.stop('maxItems');
      // A job would record the page as done, so there the rest of its items must still go out.
      if (!run.job.durable) workings.cutOff = true;
    }
    return workings.callbacks?.offer(output);
  });
  if (fault) throw fault;
}
