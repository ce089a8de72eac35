import type { Stats } from '../base/stats.js';
import type { JobRef } from '../contracts/job.js';
import type { HostLimiters } from '../frontier/host-limiters.js';
import type { OpenRequests } from '../frontier/open-requests.js';
import type { Progress } from '../model/attachment.js';
import type { Attached, Attachments } from './attachments.js';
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

/** What the crawl waits for: a stage, whatever reads from a stage, the start URLs or the hosts' limits. */
export type HoldUp = { stage: Attached; isAfter: boolean } | 'start' | 'host limits' | undefined;

function stagesIn({ all }: Attachments): Attached[] {
  return all.filter(({ role, attachment }) => attachment.stream && role !== 'source');
}

function buffersOf({ attachment }: Attached): Buffers {
  return attachment.stream ?? {};
}

/** The last stage with a backlog is the one that holds up the others. */
export function holdUpOf({ attachments, openRequests, running, jobRef, stats }: ProgressParts): HoldUp {
  const stages = stagesIn(attachments);
  for (const stage of stages.toReversed()) {
    const { readableLength, writableLength, heldByConsumer } = buffersOf(stage);
    if (readableLength || heldByConsumer) return { stage, isAfter: true };
    if (writableLength) return { stage, isAfter: false };
  }
  const role = openRequests.downloading > 0 ? 'download' : running.oldest && 'callbacks';
  const working = stages.findLast((stage) => (role ? stage.role === role : buffersOf(stage).active));
  if (working) return { stage: working, isAfter: false };
  if (stats.finishReason !== undefined || openRequests.size > 0) return undefined;
  return jobRef.ifOpen?.frontier.size ? 'host limits' : 'start';
}

function heldAt(parts: ProgressParts): string | undefined {
  const holdUp = holdUpOf(parts);
  if (typeof holdUp !== 'object') return holdUp;
  const { name } = holdUp.stage.attachment;
  if (!holdUp.isAfter) return name;
  return holdUp.stage === stagesIn(parts.attachments).at(-1) ? 'output' : `the stream after ${name}`;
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
