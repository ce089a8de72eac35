import { existsSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { codeOf, SilklineError } from '../../base/error.js';
import type { RunContext } from '../../core/context.js';
import type { FeedSetup } from '../feed.js';
import { baseOf, pathFrom } from '../job-targets.js';
import type { Plan } from '../targets.js';
import { checkWritable, sizeOf } from './disk.js';
import { FeedLock } from './lock.js';
import { fill, lastBatch, lockPathOf, workerName } from './names.js';
import type { Place } from './place.js';
import { checkResumable } from './resume.js';
import { type FeedState, newFeed } from './state.js';

/** On one host. */
const MOST_WORKERS = 10_000;

/** Files on this machine. */
export class LocalPlace implements Place {
  readonly #plan: Plan;
  readonly #context: RunContext;
  readonly #overwrite: boolean;
  /** The number of the one worker whose files these are; otherwise the first that is free. */
  readonly #number: number | undefined;
  #lock: FeedLock | undefined;

  constructor(plan: Plan, { context, overwrite }: Omit<FeedSetup, 'fields'>, number?: number) {
    this.#plan = plan;
    this.#context = context;
    this.#overwrite = overwrite;
    this.#number = number;
  }

  async open(saved: FeedState | undefined): ReturnType<Place['open']> {
    if (!this.#context.job.sharedLimits) return this.#openAs(workerName(1), saved);
    const { location, label } = this.#plan;
    // The lowest free number, so that a worker which is started again finds a killed one's file.
    for (let number = this.#number ?? 1; ; number++) {
      const worker = workerName(number);
      try {
        this.#lock = new FeedLock(this.#lockPath(worker), label);
        if (this.#number && !this.#lock.state) throw new SilklineError('FEED_BUSY', 'Its files are ended.');
        return await this.#openAs(worker, this.#lock.state);
      } catch (error) {
        this.close(false);
        const taken = codeOf(error) === 'FEED_BUSY' || codeOf(error) === 'FEED_EXISTS';
        if (!taken || this.#number || !location.includes('{worker') || number === MOST_WORKERS) throw error;
      }
    }
  }

  pathOf({ base, time, worker }: FeedState, batch: number | undefined): string {
    const values = { name: this.#context.spider.name, time, worker, batch };
    return pathFrom(this.#context, base, fill(this.#plan.location, values));
  }

  checkpoint(state: FeedState): void {
    this.#lock?.save(state);
  }

  async deliver({ time, worker, batch }: FeedState): Promise<string> {
    return fill(this.#plan.label, { name: this.#context.spider.name, time, worker, batch });
  }

  close(complete: boolean): void {
    this.#lock?.release(complete);
    this.#lock = undefined;
  }

  *othersPlaces(): Generator<Place> {
    if (!this.#context.job.sharedLimits || !this.#plan.location.includes('{worker')) return;
    for (let number = 1; number <= MOST_WORKERS; number++) {
      if (existsSync(this.#lockPath(workerName(number))))
        yield new LocalPlace(this.#plan, { context: this.#context, overwrite: false }, number);
    }
  }

  #lockPath(worker: string): string {
    return lockPathOf(resolve(fill(this.#plan.location, { name: this.#context.spider.name, worker })));
  }

  async #openAs(worker: string, saved: FeedState | undefined): ReturnType<Place['open']> {
    const plan = this.#plan;
    const state = saved ?? newFeed(plan, isAbsolute(plan.location) ? '' : baseOf(this.#context), worker);
    const adds = !saved && !this.#overwrite;
    if (adds && plan.options.batch) state.batch = lastBatch(this.pathOf(state, undefined)) + 1;
    const path = this.pathOf(state, state.batch);
    checkWritable(path);
    if (saved) await checkResumable(path, plan, saved);
    if (!adds || sizeOf(path) === 0) return { state, owned: !adds };
    const { continueFile } = await import('./append.js');
    const file = await continueFile(path, plan, this.#context.log);
    return file ? { state: { ...state, file }, owned: false } : { state, owned: true };
  }
}
