import { wrapError } from '../base/error.js';
import type { Log } from '../base/log.js';
import type { Stats } from '../base/stats.js';
import { after } from '../base/timer.js';
import type { JobRef } from '../contracts/job.js';
import type { Groups } from '../frontier/groups.js';
import type { OpenRequests } from '../frontier/open-requests.js';
import type { Settings } from '../model/callback.js';
import type { Attachments } from './attachments.js';
import type { Backlog } from './backlog.js';
import type { Failures } from './failures.js';
import type { FieldShares } from './field-shares.js';
import type { RunningCallback, RunningCallbacks } from './running-callbacks.js';

/** If a checkpoint paused the callbacks, the next one waits this many times as long as that pause. */
const BACKOFF = 4;
/** That wait is at most this many intervals, because a kill repeats all the work since the last checkpoint. */
const MAX_BACKOFF_INTERVALS = 30;
/** The first wait is this share of the interval, so that a process that is killed early still makes progress. */
const FIRST_SHARE = 1 / 8;

interface Parts {
  readonly options: Settings;
  readonly log: Log;
  readonly stats: Stats;
  /** `run.state`. */
  readonly state: object;
  readonly signal: AbortSignal;
  readonly jobRef: JobRef;
  readonly groups: Groups;
  readonly openRequests: OpenRequests;
  readonly running: RunningCallbacks;
  readonly attachments: Attachments;
  readonly backlog: Backlog;
  readonly failures: Failures;
  readonly fieldShares: FieldShares;
  fail(error: Error): void;
}

/**
 * Commits a job. A checkpoint pauses new callbacks and waits until the item stages are empty. Then the finished
 * requests, the requests that they yielded and the feeds' offsets all describe the same moment, which is what makes
 * each item appear exactly once after a kill.
 */
export class Checkpoints {
  readonly #parts: Parts;
  #timer: NodeJS.Timeout | undefined;
  #taking: Promise<void> | undefined;
  /** The wait before the next checkpoint, if one was asked for while another was being taken. */
  #next: number | undefined;
  /** How many tries in a row found a stage still busy. */
  #misses = 0;
  #share: number = FIRST_SHARE;
  /** How long the last checkpoint paused callbacks that could have run. */
  #pausedFor = 0;
  /** The callback that made the last try miss. */
  #blocker: RunningCallback | undefined;
  #automatic = false;
  /** The value of `#version()` at the last commit. */
  #committed = '';

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Takes the first checkpoint, and turns on the automatic ones. */
  async start(): Promise<void> {
    await this.now();
    this.#automatic = !this.#parts.signal.aborted;
  }

  /** Sets the timer if something has changed since the last commit. An idle run has no timer. */
  schedule(): void {
    if (!this.#automatic || this.#timer || this.#committed === this.#version()) return;
    const interval = this.#parts.options.checkpointInterval;
    this.#takeAfter(
      Math.max(interval * this.#share, Math.min(this.#pausedFor * BACKOFF, interval * MAX_BACKOFF_INTERVALS)),
    );
  }

  soon(): void {
    if (this.#misses === 0) this.#takeAfter(0);
  }

  /** Turns off automatic checkpoints, and waits for the one under way. */
  async stop(): Promise<void> {
    this.#automatic = false;
    clearTimeout(this.#timer);
    await this.#taking;
  }

  /** Takes a checkpoint without waiting for the stages. Call it only when no item can be under way. */
  async now(): Promise<void> {
    await this.#runHooks();
    await this.commit();
  }

  /** Captures the changes synchronously, and resolves when they are durable. */
  commit(): Promise<void> {
    const { jobRef, state, stats, signal } = this.#parts;
    const job = jobRef.current;
    if (signal.aborted) return Promise.resolve();
    job.checkStorable(state, 'run.state');
    job.table('run').set('state', state);
    job.table('run').set('stats', stats.toJSON());
    job.table('run').set('fields', this.#parts.fieldShares.save());
    this.#committed = this.#version();
    return job.commit();
  }

  #version(): string {
    const { openRequests, groups, jobRef, stats, failures } = this.#parts;
    return `${openRequests.changes} ${jobRef.current.frontier.size} ${groups.finishing} ${stats.items} ${failures.changes}`;
  }

  async #runHooks(): Promise<void> {
    const { attachments, signal } = this.#parts;
    for (const { attachment } of attachments.all) if (!signal.aborted) await attachment.checkpoint?.();
  }

  #takeAfter(ms: number): void {
    if (!this.#automatic) return;
    if (this.#taking) {
      this.#next = Math.min(this.#next ?? Infinity, ms);
      return;
    }
    clearTimeout(this.#timer);
    this.#timer = after(ms, () => {
      this.#timer = undefined;
      this.#taking = this.#take()
        .catch((error) => this.#parts.fail(wrapError(error, 'CHECKPOINT_FAILED', 'The checkpoint failed')))
        .then(() => {
          const next = this.#next;
          this.#taking = undefined;
          this.#next = undefined;
          if (this.#misses > 0) this.#takeAfter(this.#timeout);
          else if (next === 0) this.#takeAfter(0);
          else this.schedule();
        });
    });
    if (ms > 0) this.#timer.unref();
  }

  /** Doubles with each miss, so that slow stages get their checkpoint in the end. */
  get #timeout(): number {
    return Math.max(this.#parts.options.checkpointTimeout, 1) * 2 ** Math.min(this.#misses, 10);
  }

  async #take(): Promise<void> {
    const { attachments, backlog, running, signal } = this.#parts;
    const callbacks = attachments.callbackStage;
    // If the callback that blocked the last try is still running, pausing the others again would only slow the crawl.
    const stillBlocked = this.#blocker !== undefined && running.has(this.#blocker);
    let committing: Promise<void> | undefined;
    this.#share = Math.min(this.#share * 2, 1);
    // Behind a slow stage the callbacks wait anyway, so pausing them costs nothing.
    const since = callbacks?.congested ? Infinity : performance.now();
    callbacks?.hold(!stillBlocked);
    try {
      if (!stillBlocked && (await backlog.untilDrained(this.#timeout))) {
        this.#misses = 0;
        await this.#runHooks();
        committing = this.commit();
      } else if (!signal.aborted) this.#miss();
    } finally {
      this.#pausedFor = Math.max(performance.now() - since, 0);
      callbacks?.hold(false);
    }
    await committing;
  }

  #miss(): void {
    const { attachments, backlog, running, log } = this.#parts;
    this.#blocker = attachments.callbackStage?.congested ? undefined : running.oldest;
    this.#misses++;
    const culprit = this.#blocker?.label ?? `The stage "${backlog.busyStage}"`;
    log.warn(
      `${culprit} is still busy, so the job's checkpoint is postponed. If the process is killed now, the work since the last checkpoint is repeated.`,
    );
  }
}
