import type { Attached } from '../core/attachments.js';
import type { Buffers } from '../core/backlog.js';
import type { RunContext } from '../core/context.js';
import { holdUpOf } from '../core/progress.js';

/** One box of the pipeline. */
export interface StageView {
  name: string;
  /** How many requests, responses or items are in it. The start list has no such number. */
  holds: number | undefined;
  /** The share of the time in which the crawl waited for it, from 0 to 1. */
  share: number;
}

export const START = 'start';
export const QUEUE = 'queue';
const OUTPUT = 'output';

/** The name of each stream. A repeated name gets a number, except that the streams named `output` are one box. */
function namesOf({ attachments }: RunContext): Map<Attached, string> {
  const names = new Map<Attached, string>();
  const uses = new Map([START, QUEUE].map((name) => [name, 1]));
  for (const attached of attachments.all) {
    const { name = 'stream', stream } = attached.attachment;
    if (!stream || attached.role === 'source') continue;
    const use = (uses.get(name) ?? 0) + 1;
    uses.set(name, use);
    names.set(attached, use === 1 || name === OUTPUT ? name : `${name} ${use}`);
  }
  return names;
}

/** The box for a stream of the user's that follows `name` and is not attached to the run. */
function boxAfter(name: string): string {
  return name === OUTPUT ? OUTPUT : `after ${name}`;
}

/** The name of the box that the crawl waits for now. */
export function waitingFor(context: RunContext): string | undefined {
  const holdUp = holdUpOf(context);
  if (typeof holdUp !== 'object') return holdUp === 'host limits' ? QUEUE : holdUp;
  const name = namesOf(context).get(holdUp.stage) as string;
  return holdUp.isAfter ? boxAfter(name) : name;
}

/** The boxes in order. `shares` has the share of the time for each name that `waitingFor` has given. */
export function stagesOf(context: RunContext, shares: ReadonlyMap<string, number>): StageView[] {
  const boxes = new Map<string, number | undefined>([
    [START, undefined],
    [QUEUE, context.run.progress().queued],
  ]);
  for (const [{ attachment }, name] of namesOf(context)) {
    const { active = 0, readableLength = 0, writableLength = 0 } = attachment.stream as Buffers;
    boxes.set(name, (boxes.get(name) ?? 0) + Number(active) + readableLength + writableLength);
    if (shares.has(boxAfter(name)) && name !== OUTPUT) boxes.set(boxAfter(name), undefined);
  }
  return [...boxes].map(([name, holds]) => ({ name, holds, share: shares.get(name) ?? 0 }));
}
