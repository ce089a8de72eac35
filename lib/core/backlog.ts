import type { Readable, Writable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Attached, Attachments, StageRole } from './attachments.js';

/** Any stream, as far as its buffers can be seen from outside. */
export type Buffers = Partial<
  Pick<Readable, 'readableLength'> & Pick<Writable, 'writableLength' | 'destroyed'>
> & {
  active?: number;
  heldByConsumer?: boolean;
  _readableState?: { pipes?: Buffers[] };
};

/** These streams hold requests and responses. A job keeps those in its frontier until their callback has finished. */
const BEFORE_ITEMS: ReadonlySet<StageRole> = new Set(['source', 'download', 'parse']);

function holdsItems(stream: Buffers, inputIsItems: boolean): boolean {
  if (stream.heldByConsumer) return true;
  if (stream.destroyed) return false;
  if ((inputIsItems && stream.writableLength) || stream.readableLength || stream.active) return true;
  // Following the pipes finds the streams that nobody attached, such as ndjson() and a file.
  return stream._readableState?.pipes?.some((next) => holdsItems(next, true)) ?? false;
}

function isBusy({ role, attachment }: Attached): boolean {
  if (attachment.busy?.()) return true;
  if (!attachment.stream || BEFORE_ITEMS.has(role)) return false;
  return holdsItems(attachment.stream, role !== 'callbacks');
}

/** Tells whether any item is still on its way from a callback to an output, and waits until none is. */
export class Backlog {
  readonly #attachments: Attachments;
  readonly #signal: AbortSignal;
  readonly #stallTimeout: number;
  /** The poll timers of waits that have lasted longer than `stallTimeout`. They do not keep the process alive. */
  readonly #overdueTimers: Set<NodeJS.Timeout> = new Set();

  constructor(attachments: Attachments, signal: AbortSignal, stallTimeout: number) {
    this.#attachments = attachments;
    this.#signal = signal;
    this.#stallTimeout = stallTimeout;
  }

  /** The name of the last stage that still has items or running callbacks. */
  get busyStage(): string | undefined {
    const busy = this.#attachments.all.findLast(isBusy);
    return busy && (busy.attachment.name ?? 'an attached stream');
  }

  /**
   * Resolves true when no item is under way, and false after `timeout` or an abort. Streams have no event for being
   * empty, so this polls. The stages must be empty in two turns in a row, because a stream that we cannot see may hold
   * an item for one turn.
   */
  async untilDrained(timeout = Infinity): Promise<boolean> {
    const deadline = performance.now() + timeout;
    const overdueAt = timeout === Infinity ? performance.now() + this.#stallTimeout : Infinity;
    for (let polls = 0; !this.#signal.aborted; polls++) {
      const empty = this.busyStage === undefined;
      if (empty || polls < 3) await nextTurn();
      else await this.#sleep(Math.min(Math.ceil(polls / 8), 50), performance.now() > overdueAt);
      if (empty && this.busyStage === undefined) return !this.#signal.aborted;
      if (performance.now() > deadline && this.busyStage !== undefined) break;
    }
    return false;
  }

  /** Call it when the event loop is about to empty. True if an overdue wait can finish now, and has been resumed. */
  resumeOverdue(): boolean {
    if (this.#overdueTimers.size === 0 || this.busyStage !== undefined) return false;
    for (const timer of this.#overdueTimers) timer.ref();
    return true;
  }

  /** An overdue wait lets the event loop empty, because that is how the stall watch notices a stage that hangs. */
  #sleep(ms: number, overdue: boolean): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        this.#overdueTimers.delete(timer);
        resolve();
      }, ms);
      if (overdue) this.#overdueTimers.add(timer.unref());
    });
  }
}
