import { existsSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { codeOf, SilklineError } from '../../base/error.js';
import type { Stats } from '../../base/stats.js';
import type { RunContext } from '../../core/context.js';
import type { FeedSetup } from '../feed.js';
import { baseOf, pathFrom } from '../job-targets.js';
import type { FeedTarget } from '../targets.js';
import { checkWritable, sizeOf } from './disk.js';
import type { FeedStorage } from './feed-storage.js';
import { FeedLock } from './lock.js';
import { fillPlaceholders, lastBatch, lockPathOf, workerName } from './names.js';
import { checkResumable } from './resume.js';
import { type FeedState, newFeedState } from './state.js';

/** The maximum number of workers on one host. */
const MAX_WORKERS = 10_000;

/** Stores a feed's files on the local disk. */
export class LocalFeedStorage implements FeedStorage {
  readonly #target: FeedTarget;
  readonly #context: RunContext;
  readonly #overwrite: boolean;
  /** Set to open the files of one specific worker. Otherwise the lowest free worker number is used. */
  readonly #workerNumber: number | undefined;
  #lock: FeedLock | undefined;

  constructor(target: FeedTarget, { context, overwrite }: Omit<FeedSetup, 'fields'>, number?: number) {
    this.#target = target;
    this.#context = context;
    this.#overwrite = overwrite;
    this.#workerNumber = number;
  }

  async open(saved: FeedState | undefined): ReturnType<FeedStorage['open']> {
    if (!this.#context.job.sharedLimits) return this.#openAs(workerName(1), saved);
    const { location, label } = this.#target;
    // Take the lowest free number, so that a restarted worker resumes the file of a killed one.
    for (let number = this.#workerNumber ?? 1; ; number++) {
      const worker = workerName(number);
      try {
        this.#lock = new FeedLock(this.#lockPath(worker), label);
        if (this.#workerNumber && !this.#lock.state)
          throw new SilklineError('FEED_BUSY', 'The files of this worker are already complete.');
        return await this.#openAs(worker, this.#lock.state);
      } catch (error) {
        this.close(false);
        const taken = codeOf(error) === 'FEED_BUSY' || codeOf(error) === 'FEED_EXISTS';
        if (!taken || this.#workerNumber || !location.includes('{worker') || number === MAX_WORKERS)
          throw error;
      }
    }
  }

  pathOf({ base, time, worker }: FeedState, batch: number | undefined): string {
    const values = { name: this.#context.spider.name, time, worker, batch };
    return pathFrom(this.#context, base, fillPlaceholders(this.#target.location, values));
  }

  checkpoint(state: FeedState): void {
    this.#lock?.save(state);
  }

  async publish({ time, worker, batch }: FeedState): Promise<string> {
    return fillPlaceholders(this.#target.label, { name: this.#context.spider.name, time, worker, batch });
  }

  close(complete: boolean): void {
    this.#lock?.release(complete);
    this.#lock = undefined;
  }

  *otherWorkers(): Generator<FeedStorage> {
    if (!this.#context.job.sharedLimits || !this.#target.location.includes('{worker')) return;
    for (let number = 1; number <= MAX_WORKERS; number++) {
      if (existsSync(this.#lockPath(workerName(number))))
        yield new LocalFeedStorage(this.#target, { context: this.#context, overwrite: false }, number);
    }
  }

  /** Only a run's last commit, which follows the closing of its feeds, stores stats that have a `finishReason`. */
  get #stoppedCleanly(): boolean {
    return this.#context.job.table<Partial<Stats>>('run').get('stats')?.finishReason !== undefined;
  }

  #lockPath(worker: string): string {
    return lockPathOf(
      resolve(fillPlaceholders(this.#target.location, { name: this.#context.spider.name, worker })),
    );
  }

  async #openAs(worker: string, saved: FeedState | undefined): ReturnType<FeedStorage['open']> {
    const target = this.#target;
    const state =
      saved ?? newFeedState(target, isAbsolute(target.location) ? '' : baseOf(this.#context), worker);
    const appending = !saved && !this.#overwrite;
    if (appending && target.options.batch) state.batch = lastBatch(this.pathOf(state, undefined)) + 1;
    if (saved && this.#stoppedCleanly) {
      const { keepForeignRows } = await import('./foreign-rows.js');
      await keepForeignRows(target, saved, (batch) => this.pathOf(saved, batch), this.#context.log);
    }
    const path = this.pathOf(state, state.batch);
    checkWritable(path);
    if (saved) await checkResumable(path, target, saved);
    if (!appending || sizeOf(path) === 0) return { state, mayTruncate: !appending };
    const { prepareAppend } = await import('./append.js');
    const file = await prepareAppend(path, target, this.#context.log);
    return file ? { state: { ...state, file }, mayTruncate: false } : { state, mayTruncate: true };
  }
}
