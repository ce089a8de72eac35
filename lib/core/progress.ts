import type { Stats } from '../base/stats.js';
import type { JobRef } from '../contracts/job.js';
import type { HostLimiters } from '../frontier/host-limiters.js';
import type { OpenRequests } from '../frontier/open-requests.js';
import type { Progress } from '../model/attachment.js';
import type { Attachments } from './attachments.js';
import type { Buffers } from './backlog.js';
import type { RunningCallbacks } from './running-callbacks.js';

interface ProgressParts {
  readonly attachments: Attachments;
  readonly openRequests: OpenRequests;
  readonly running: RunningCallbacks;
  readonly limits: HostLimiters;
  readonly jobRef: JobRef;
  readonly stats: Stats;
}

/** What the crawl waits for. The last stage with a backlog is the one that holds up the others. */
function heldAt({ attachments, openRequests, running, jobRef, stats }: ProgressParts): string | undefined {
  const stages = attachments.all.flatMap(
    ({ role, attachment: { name, stream } }): { name?: string; buffers: Buffers }[] =>
      stream && role !== 'source' ? [{ name, buffers: stream }] : [],
  );
  for (const stage of stages.toReversed()) {
    const { readableLength, writableLength, heldByConsumer } = stage.buffers;
    if (readableLength || heldByConsumer)
      return stage === stages.at(-1) ? 'output' : `the stream after ${stage.name}`;
    if (writableLength) return stage.name;
  }
  if (openRequests.downloading > 0) return 'download';
  if (running.oldest) return 'callbacks';
  const working = stages.findLast(({ buffers }) => buffers.active);
  if (working) return working.name;
  if (stats.finishReason !== undefined || openRequests.size > 0) return undefined;
  return jobRef.ifOpen?.frontier.size ? 'host limits' : 'start';
}

/** The value of `run.progress()`. */
export function progressOf(parts: ProgressParts): Progress {
  const { jobRef, openRequests, limits } = parts;
  return {
    queued: jobRef.ifOpen?.frontier.size ?? 0,
    open: openRequests.size,
    downloading: limits.active,
    heldBytes: openRequests.budget.held,
    heldAt: heldAt(parts),
  };
}
