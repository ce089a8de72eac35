import { wrapError } from '../base/error.js';
import { after } from '../base/timer.js';
import type { Attachment } from '../model/run.js';
import { busyStage, untilQuiet } from './backlog.js';
import type { Workings } from './workings.js';

/** A checkpoint that kept the stages idle is followed by this many times as long without one. */
const REST = 4;
/** That rest is at most this many intervals, since a kill repeats the work of that time. */
const LONGEST_REST = 30;
/** The first wait is this share of the interval, so that a process that lives only briefly still gets on. */
const FIRST_SHARE = 1 / 8;

/**
 * Commits a job. A checkpoint holds new callbacks and lets the item stages run empty, so that the finished
 * requests, the requests that they yielded and the feeds' offsets all describe one moment.
 */
export class Checkpoints {
  readonly #workings: Workings;
  readonly #parts: readonly Attachment[];
  #timer: NodeJS.Timeout | undefined;
  #taking: Promise<void> | undefined;
  /** When the next one is due, counted from the end of the one being taken. */
  #next: number | undefined;
  #misses = 0;
  #share: number = FIRST_SHARE;
  /** How long the last one held callbacks that could have run. */
  #held = 0;
  #blocker: { label: string } | undefined;
  #running = false;
  /** The ledger's moves and the frontier's size at the last commit. */
  #committed = '';

  constructor(workings: Workings, parts: readonly Attachment[]) {
    this.#workings = workings;
    this.#parts = parts;
  }

  /** Takes the first one, and from then on others by itself. */
  async start(): Promise<void> {
    await this.now();
    this.#running = !this.#workings.run.signal.aborted;
  }

  /** Something may have changed. While nothing does, there is no timer. */
  schedule(): void {
    if (!this.#running || this.#timer || this.#committed === this.#mark()) return;
    const interval = this.#workings.run.options.checkpointInterval;
    this.#ask(Math.max(interval * this.#share, Math.min(this.#held * REST, interval * LONGEST_REST)));
  }

  soon(): void {
    if (this.#misses === 0) this.#ask(0);
  }

  /** Takes no more by itself, and waits for the one under way. */
  async stop(): Promise<void> {
    this.#running = false;
    clearTimeout(this.#timer);
    await this.#taking;
  }

  /** Takes one at a time when no item can be under way. */
  async now(): Promise<void> {
    await this.#runHooks();
    await this.commit();
  }

  /** Takes the changes at once, and resolves when they are durable. */
  commit(): Promise<void> {
    const { job, state, stats, signal } = this.#workings.run;
    if (signal.aborted) return Promise.resolve();
    job.checkStorable(state, 'run.state');
    job.table('run').set('state', state);
    job.table('run').set('stats', stats.toJSON());
    this.#committed = this.#mark();
    return job.commit();
  }

  #mark(): string {
    const { ledger, groups, run } = this.#workings;
    return `${ledger.moves} ${run.job.frontier.size} ${groups.finishing} ${run.stats.items}`;
  }

  async #runHooks(): Promise<void> {
    for (const part of this.#parts) if (!this.#workings.run.signal.aborted) await part.checkpoint?.();
  }

  #ask(ms: number): void {
    if (!this.#running) return;
    if (this.#taking) {
      this.#next = Math.min(this.#next ?? Infinity, ms);
      return;
    }
    clearTimeout(this.#timer);
    this.#timer = after(ms, () => {
      this.#timer = undefined;
      this.#taking = this.#take()
        .catch((error) =>
          this.#workings.run.fail(wrapError(error, 'CHECKPOINT_FAILED', 'The checkpoint failed')),
        )
        .then(() => {
          const next = this.#next;
          this.#taking = undefined;
          this.#next = undefined;
          if (this.#misses > 0) this.#ask(this.#patience);
          else if (next === 0) this.#ask(0);
          else this.schedule();
        });
    });
    if (ms > 0) this.#timer.unref();
  }

  /** Doubles with each miss, so that slow stages get their checkpoint in the end. */
  get #patience(): number {
    return Math.max(this.#workings.run.options.checkpointTimeout, 1) * 2 ** Math.min(this.#misses, 10);
  }

  async #take(): Promise<void> {
    const { run, callbacks, running } = this.#workings;
    // Holding everything again for a callback that has already outlasted one try would only slow the crawl.
    const hopeless = this.#blocker !== undefined && running.has(this.#blocker);
    let committing: Promise<void> | undefined;
    this.#share = Math.min(this.#share * 2, 1);
    // Behind a slow stage the callbacks wait anyway, and holding them costs nothing.
    const since = callbacks?.congested ? Infinity : performance.now();
    callbacks?.hold(!hopeless);
    try {
      if (!hopeless && (await untilQuiet(this.#workings, this.#parts, this.#patience))) {
        this.#misses = 0;
        await this.#runHooks();
        committing = this.commit();
      } else if (!run.signal.aborted) this.#miss();
    } finally {
      this.#held = Math.max(performance.now() - since, 0);
      callbacks?.hold(false);
    }
    await committing;
  }

  #miss(): void {
    const { run, running, callbacks } = this.#workings;
    const [oldest] = running;
    this.#blocker = callbacks?.congested ? undefined : oldest;
    this.#misses++;
    const culprit = this.#blocker?.label ?? `The stage "${busyStage(this.#workings, this.#parts)}"`;
    run.log.warn(
      `${culprit} is still busy, so the job's checkpoint is put off. A kill now repeats the work since the last one.`,
    );
  }
}
