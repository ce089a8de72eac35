import { isAbsolute, relative, resolve } from 'node:path';
import { codeOf } from '../../base/error.js';
import type { Run } from '../../model/run.js';
import type { FeedContext } from '../feed.js';
import type { Plan } from '../targets.js';
import { checkWritable, sizeOf } from './disk.js';
import { FeedLock } from './lock.js';
import { fill, lastBatch, lockPathOf, workerName } from './names.js';
import type { Place } from './place.js';
import { checkResumable } from './resume.js';
import { type FeedState, jobFolderOf, newFeed } from './state.js';

const MOST_WORKERS = 10_000;

/** Files on this machine. */
export class LocalPlace implements Place {
  readonly #plan: Plan;
  readonly #run: Run;
  readonly #overwrite: boolean;
  readonly #origin: string;
  #lock: FeedLock | undefined;

  constructor(plan: Plan, { run, overwrite }: FeedContext) {
    this.#plan = plan;
    this.#run = run;
    this.#overwrite = overwrite;
    this.#origin = resolve(jobFolderOf(run) ?? '.');
  }

  async open(saved: FeedState | undefined): ReturnType<Place['open']> {
    if (!this.#run.job.sharedLimits) return this.#openAs(workerName(1), saved);
    const { location, label } = this.#plan;
    // The lowest free number, so that a worker which is started again finds a killed one's file.
    for (let number = 1; ; number++) {
      const worker = workerName(number);
      try {
        const template = resolve(fill(location, { name: this.#run.spider.name, worker }));
        this.#lock = new FeedLock(lockPathOf(template), label);
        return await this.#openAs(worker, this.#lock.state);
      } catch (error) {
        this.close(false);
        const taken = codeOf(error) === 'FEED_BUSY' || codeOf(error) === 'FEED_EXISTS';
        if (!taken || !location.includes('{worker') || number === MOST_WORKERS) throw error;
      }
    }
  }

  pathOf({ base, time, worker }: FeedState, batch: number | undefined): string {
    const values = { name: this.#run.spider.name, time, worker, batch };
    return resolve(this.#origin, base, fill(this.#plan.location, values));
  }

  checkpoint(state: FeedState): void {
    this.#lock?.save(state);
  }

  async deliver({ time, worker, batch }: FeedState): Promise<string> {
    return fill(this.#plan.label, { name: this.#run.spider.name, time, worker, batch });
  }

  close(complete: boolean): void {
    this.#lock?.release(complete);
    this.#lock = undefined;
  }

  async #openAs(worker: string, saved: FeedState | undefined): ReturnType<Place['open']> {
    const plan = this.#plan;
    const state =
      saved ?? newFeed(plan, isAbsolute(plan.location) ? '' : relative(this.#origin, '.'), worker);
    const adds = !saved && !this.#overwrite;
    if (adds && plan.options.batch) state.batch = lastBatch(this.pathOf(state, undefined)) + 1;
    const path = this.pathOf(state, state.batch);
    checkWritable(path);
    if (saved) await checkResumable(path, plan, saved);
    if (!adds || sizeOf(path) === 0) return { state, owned: !adds };
    const { continueFile } = await import('./append.js');
    const file = await continueFile(path, plan, this.#run.log);
    return file ? { state: { ...state, file }, owned: false } : { state, owned: true };
  }
}
