import type { JobRef } from '../contracts/job.js';
import type { RetryInput } from '../contracts/kept-failures.js';
import type { Reporter } from '../contracts/reporter.js';
import { findDeclaration } from '../model/declarations.js';
import type { Attachments } from './attachments.js';
import type { Failures } from './failures.js';
import type { RunPhase } from './phase.js';

/** How many failures are handed to their stages at once. */
const CONCURRENCY = 16;

interface Parts {
  readonly jobRef: JobRef;
  readonly phase: RunPhase;
  readonly reporter: Reporter;
  readonly failures: Failures;
  readonly attachments: Attachments;
}

/** Returns the stored item as it was, or undefined if its declaration is gone. */
function restoreItem({ item = {}, declaration, origin }: RetryInput, failures: Failures): object | undefined {
  const restored = declaration ? findDeclaration(declaration)?.(item) : item;
  if (!restored || !origin) return restored;
  // A stage may replace the item with a shallow copy, which still shares the item's array of URLs.
  for (const key of [restored, ...Object.values(restored).filter(Array.isArray)])
    failures.restoredOrigins.set(key, origin);
  return restored;
}

/**
 * Gives each item and file that failed in an earlier run to the stage where it failed. No page is fetched, and no
 * earlier stage sees the item again, so nothing that was written comes twice.
 *
 * The work runs as tasks of the callback stage, which a checkpoint pauses and waits for. So a commit has either the
 * failure or its result, but never both or neither.
 */
export async function retryKept({ jobRef, phase, reporter, failures, attachments }: Parts): Promise<void> {
  const { callbackStage } = attachments;
  const { kept } = jobRef.current;
  if (!callbackStage || !kept) return;
  const running = new Set<Promise<unknown>>();
  for await (const [id, failure, input] of kept.toRetry()) {
    if (phase.reason !== 'finished') break;
    const stage = failures.stages.find(input.stage);
    const item = restoreItem(input, failures);
    if (!stage || !item) {
      const lacks = stage
        ? "their item's declaration"
        : 'that stage, or has more or fewer stages of its kind';
      const message = `The failures of the stage "${input.stage}" cannot be retried, and stay listed: the spider no longer has ${lacks}.`;
      reporter.warnOnce(message, message);
      continue;
    }
    const task: Promise<unknown> = new Promise<void>((resolve) =>
      callbackStage.spawn(async () => {
        failures.remove(id, failure);
        await stage.retry(item, input.details);
        resolve();
      }),
    ).then(() => running.delete(task));
    if (running.add(task).size >= CONCURRENCY) await Promise.race(running);
  }
  await Promise.all(running);
}
