import { Readable } from 'node:stream';
import { SilklineError } from '../base/error.js';
import { redact } from '../base/terminal-text.js';
import { after } from '../base/timer.js';
import type { OpenRequests } from '../frontier/open-requests.js';
import type { Attachment, Progress } from '../model/attachment.js';
import type { Settings } from '../model/callback.js';
import type { Attachments } from './attachments.js';
import type { Backlog } from './backlog.js';
import type { RunningCallbacks } from './running-callbacks.js';

interface Parts {
  readonly options: Settings;
  readonly signal: AbortSignal;
  readonly openRequests: OpenRequests;
  readonly running: RunningCallbacks;
  readonly attachments: Attachments;
  readonly backlog: Backlog;
  progress(): Progress;
  fail(error: Error): void;
}

/** One listener serves all runs of the process, since Node warns of a leak from the eleventh on. */
const watching: Set<() => void> = new Set();

function beforeExit(): void {
  for (const check of watching) check();
}

/** Whether a stream has output, and has never had a consumer. */
function isUnread({ stream }: Attachment): boolean {
  if (!(stream instanceof Readable)) return false;
  return stream.readableLength > 0 && stream.readableFlowing === null && !stream.readableDidRead;
}

/** Fails a run that can no longer end by itself, so that it neither hangs nor exits as if it had finished. */
export class StallWatch {
  readonly #parts: Parts;
  #timer: NodeJS.Timeout | undefined;
  #changes = -1;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  start(): void {
    if (watching.size === 0) process.on('beforeExit', beforeExit);
    watching.add(this.#loopEmptied);
  }

  stop(): void {
    clearTimeout(this.#timer);
    if (watching.delete(this.#loopEmptied) && watching.size === 0) process.off('beforeExit', beforeExit);
  }

  /** Call it after a change. The timer runs only while the built-in stages have no work. */
  check(): void {
    const { options, signal, openRequests } = this.#parts;
    const starving = this.#starving();
    if (starving && this.#timer && this.#changes === openRequests.changes) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (!starving || signal.aborted) return;
    this.#changes = openRequests.changes;
    this.#timer = after(options.stallTimeout, () => {
      this.#timer = undefined;
      if (this.#starving() && this.#changes === openRequests.changes) this.#fail(this.#describeMissing());
      else this.check();
    }).unref();
  }

  /** Whether requests are open although no built-in stage has any of them. Then a user's stream is keeping them. */
  #starving(): boolean {
    const { openRequests, attachments } = this.#parts;
    const { downloadStage: download, callbackStage: callbacks } = attachments;
    if (
      openRequests.size === 0 ||
      (download?.active ?? 0) > openRequests.budget.waiting ||
      openRequests.sideRequests > 0
    )
      return false;
    return !callbacks || (callbacks.active === 0 && callbacks.writableLength === 0 && !callbacks.congested);
  }

  readonly #loopEmptied = (): void => {
    const { backlog, running, attachments, progress } = this.#parts;
    if (backlog.resumeOverdue()) return;
    const { heldAt } = progress();
    const call = running.oldest;
    const unread = attachments.all.map(({ attachment }) => attachment).find(isUnread);
    if (this.#starving()) this.#fail(this.#describeMissing());
    else if (unread) {
      this.#fail(
        `Nothing reads the output of "${unread.name ?? 'an attached stream'}". End the pipeline with a Writable, or call resume() on its last stream.`,
      );
    }
    // A consumer may stop reading. That is not a stall.
    else if (heldAt !== 'output') {
      const culprit = call && heldAt === 'callbacks' ? call.label : `"${heldAt ?? 'A hook'}"`;
      this.#fail(
        `${culprit} waits for something that can no longer happen. Look for a promise that never settles, or a stream callback that is never called.`,
      );
    }
  };

  #describeMissing(): string {
    const { openRequests, attachments } = this.#parts;
    const urls = openRequests.urls.slice(0, 10);
    const more = openRequests.size > urls.length ? ` and ${openRequests.size - urls.length} more` : '';
    const advice = attachments.callbackStage
      ? 'A stream that removes a request or a response must call run.drop(it, reason), and must not hold one until its input ends.'
      : 'The pipeline has no callbacks(run) stage: add one, or end each response with run.drop(it, reason).';
    return `These requests never reached the callbacks: ${urls.join(', ')}${more}. ${advice}`;
  }

  #fail(why: string): void {
    this.#parts.fail(new SilklineError('STALLED', redact(`The crawl has stalled. ${why}`)));
  }
}
