import { Readable } from 'node:stream';
import { SilklineError } from '../base/error.js';
import { redact } from '../base/terminal-text.js';
import { after } from '../base/timer.js';
import type { Attachment } from '../model/run.js';
import { busyStage } from './backlog.js';
import type { Workings } from './workings.js';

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
  readonly #workings: Workings;
  readonly #parts: readonly Attachment[];
  #timer: NodeJS.Timeout | undefined;
  #moves = -1;

  constructor(workings: Workings, parts: readonly Attachment[]) {
    this.#workings = workings;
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

  /** Looks at the run after a change. The timer runs only while our stages starve. */
  check(): void {
    const { run, ledger } = this.#workings;
    const starving = this.#starving();
    if (starving && this.#timer && this.#moves === ledger.moves) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (!starving || run.signal.aborted) return;
    this.#moves = ledger.moves;
    this.#timer = after(run.options.stallTimeout, () => {
      this.#timer = undefined;
      if (this.#starving() && this.#moves === ledger.moves) this.#fail(this.#kept());
      else this.check();
    }).unref();
  }

  #starving(): boolean {
    const { ledger, download, callbacks, fetching } = this.#workings;
    if (ledger.open.size === 0 || (download?.active ?? 0) > ledger.budget.waiting || fetching > 0)
      return false;
    return !callbacks || (callbacks.active === 0 && callbacks.writableLength === 0 && !callbacks.congested);
  }

  readonly #loopEmptied = (): void => {
    const { run, running, looks } = this.#workings;
    if (looks.size > 0 && busyStage(this.#workings, this.#parts) === undefined) {
      for (const timer of looks) timer.ref();
      return;
    }
    const { heldAt } = run.progress();
    const [call] = running;
    const unread = this.#parts.find(isUnread);
    if (this.#starving()) this.#fail(this.#kept());
    else if (unread) {
      this.#fail(
        `Nothing reads what "${unread.name ?? 'an attached stream'}" gives. End the pipeline with a Writable, or call resume() on its last stream.`,
      );
    }
    // A consumer that stops reading is within its rights.
    else if (heldAt !== 'output') {
      const culprit = call && heldAt === 'callbacks' ? call.label : `"${heldAt ?? 'A hook'}"`;
      this.#fail(`${culprit} waits for something that can no longer happen.`);
    }
  };

  #kept(): string {
    const { ledger, callbacks } = this.#workings;
    const urls = [...ledger.open].slice(0, 10).map((ticket) => ticket.request.url);
    const more = ledger.open.size > urls.length ? ` and ${ledger.open.size - urls.length} more` : '';
    const advice = callbacks
      ? 'A stream that removes a request or a response must call run.drop(it, reason), and may not hold one until the end.'
      : 'The pipeline has no callbacks(run) stage: add one, or end each response with run.drop(it, reason).';
    return `These requests never reached the callbacks: ${urls.join(', ')}${more}. ${advice}`;
  }

  #fail(why: string): void {
    this.#workings.run.fail(new SilklineError('STALLED', redact(`The crawl has stalled. ${why}`)));
  }
}
