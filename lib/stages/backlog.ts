import type { Readable, Writable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Attachment, Progress } from '../model/run.js';
import type { Workings } from './workings.js';

/** Any stream, as far as its buffers can be seen. */
type Seen = Partial<Pick<Readable, 'readableLength'> & Pick<Writable, 'writableLength' | 'destroyed'>> & {
  active?: number;
  lent?: boolean;
  _readableState?: { pipes?: Seen[] };
};

const BEFORE_ITEMS: ReadonlySet<string | undefined> = new Set(['source', 'download', 'parse']);

function holdsItems(stream: Seen, input: boolean): boolean {
  if (stream.lent) return true;
  if (stream.destroyed) return false;
  if ((input && stream.writableLength) || stream.readableLength || stream.active) return true;
  // Following the pipes takes in streams that nobody attached, such as ndjson() and a file.
  return stream._readableState?.pipes?.some((next) => holdsItems(next, true)) ?? false;
}

/** The name of a stage that still has items or running callbacks. */
export function busyStage({ callbacks }: Workings, parts: readonly Attachment[]): string | undefined {
  const busy = parts.findLast((part) => {
    const { name, stream } = part;
    return (
      part.busy?.() || (stream && !BEFORE_ITEMS.has(name) && holdsItems(stream as Seen, stream !== callbacks))
    );
  });
  return busy && (busy.name ?? 'an attached stream');
}

/** A wait that is `overdue` lets the event loop empty, since that is how a stall is noticed. */
function nextLook({ looks }: Workings, ms: number, overdue: boolean): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => {
      looks.delete(timer);
      resolve();
    }, ms);
    if (overdue) looks.add(timer.unref());
  });
}

/**
 * Waits until no item is under way, or `patience` is over. Streams do not tell when they are empty, so this
 * looks, and twice in a row, since a stream that cannot be seen passes an item on within one turn.
 */
export async function untilQuiet(
  workings: Workings,
  parts: readonly Attachment[],
  patience = Infinity,
): Promise<boolean> {
  const deadline = performance.now() + patience;
  const overdueAt = patience === Infinity ? performance.now() + workings.run.options.stallTimeout : Infinity;
  for (let looks = 0; !workings.run.signal.aborted; looks++) {
    const quiet = busyStage(workings, parts) === undefined;
    if (quiet || looks < 3) await nextTurn();
    else await nextLook(workings, Math.min(Math.ceil(looks / 8), 50), performance.now() > overdueAt);
    if (quiet && busyStage(workings, parts) === undefined) return !workings.run.signal.aborted;
    if (performance.now() > deadline && busyStage(workings, parts) !== undefined) break;
  }
  return false;
}

/** The last stage with a backlog is the one that the others wait for. */
function heldAt({ run, ledger, running }: Workings, parts: readonly Attachment[]): string | undefined {
  const stages = parts.filter(({ name, stream }) => stream && name !== 'source');
  for (const part of stages.toReversed()) {
    const { readableLength, writableLength, lent } = part.stream as Seen;
    if (readableLength || lent) return part === stages.at(-1) ? 'output' : `the stream after ${part.name}`;
    if (writableLength) return part.name;
  }
  if (ledger.downloading > 0) return 'download';
  if (running.size > 0) return 'callbacks';
  const working = stages.findLast(({ stream }) => (stream as Seen).active);
  if (working) return working.name;
  if (run.stats.finishReason !== undefined || ledger.open.size > 0) return undefined;
  return run.job?.frontier.size ? 'host limits' : 'start';
}

export function progressOf(workings: Workings, parts: readonly Attachment[]): Progress {
  const { run, ledger, gates } = workings;
  return {
    queued: run.job?.frontier.size ?? 0,
    open: ledger.open.size,
    downloading: gates.active,
    heldBytes: ledger.budget.held,
    heldAt: heldAt(workings, parts),
  };
}
