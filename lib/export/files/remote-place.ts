import { createHash } from 'node:crypto';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { messageOf, SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import type { RunContext } from '../../core/context.js';
import { openStoreOf } from '../../storage/open-store.js';
import type { Store } from '../../storage/store.js';
import type { FeedSetup } from '../feed.js';
import { cannotAppend } from '../feed-error.js';
import { jobFolderOf } from '../job-targets.js';
import type { FormatName } from '../options.js';
import type { Plan } from '../targets.js';
import { checkWritable } from './disk.js';
import { fill, workerName } from './names.js';
import type { Place } from './place.js';
import { checkResumable } from './resume.js';
import { type FeedState, newFeed } from './state.js';

const CONTENT_TYPES: Record<FormatName, string> = {
  ndjson: 'application/x-ndjson',
  json: 'application/json',
  csv: 'text/csv',
  xml: 'application/xml',
};
const NO_APPENDING = 'a remote file cannot be appended to';

/** Files on S3 or FTP. Each is written on this machine and uploaded when it is complete. */
export class RemotePlace implements Place {
  readonly #plan: Plan;
  readonly #context: RunContext;
  #replace: boolean;
  #folder = '';
  /** A job keeps its copies, since it may have to add to them. */
  #temporary = false;

  constructor(plan: Plan, { context, overwrite }: FeedSetup) {
    this.#plan = plan;
    this.#context = context;
    this.#replace = overwrite;
  }

  async open(saved: FeedState | undefined): ReturnType<Place['open']> {
    const { label, location } = this.#plan;
    if (this.#context.job.sharedLimits && !location.includes('{worker')) {
      const message = `The workers of a shared job would all upload to ${label}. Put {worker} in its path.`;
      throw new SilklineError('INVALID_TARGET', message);
    }
    const state = saved ?? newFeed(this.#plan, '', workerName(process.pid));
    this.#replace ||= saved !== undefined;
    await this.#withStore(state, async (store, name) => {
      await store.check();
      if (!this.#replace && (await store.stat(name))) throw cannotAppend(store.locate(name), NO_APPENDING);
    });
    const job = jobFolderOf(this.#context);
    this.#temporary = job === undefined;
    this.#folder = job
      ? resolve(job, 'feeds', createHash('sha256').update(label).digest('hex').slice(0, 16))
      : mkdtempSync(join(tmpdir(), 'silkline-feed-'));
    const path = this.pathOf(state, state.batch);
    checkWritable(path);
    if (saved) await checkResumable(path, this.#plan, saved);
    return { state, owned: true };
  }

  pathOf(_state: FeedState, batch: number): string {
    return join(this.#folder, `${batch}.${this.#plan.format}${this.#plan.gzip ? '.gz' : ''}`);
  }

  async deliver(state: FeedState): Promise<string> {
    const file = this.pathOf(state, state.batch);
    const contentType = this.#plan.gzip ? 'application/gzip' : CONTENT_TYPES[this.#plan.format];
    try {
      return await this.#withStore(state, async (store, name) => {
        const stored = await store.put(name, { file }, { contentType, keepExisting: !this.#replace });
        if (!stored) throw cannotAppend(store.locate(name), NO_APPENDING);
        if (this.#temporary) rmSync(file);
        return store.locate(name);
      });
    } catch (cause) {
      const why = redact(messageOf(cause)).replace(/\.$/, '');
      const message = `The upload to ${this.#plan.label} failed: ${why}. The items are kept in ${file}`;
      throw new SilklineError('UPLOAD_FAILED', message, { cause });
    }
  }

  close(): void {
    if (!this.#temporary) return;
    const folder = this.#folder;
    const empty = readdirSync(folder).every((name) => statSync(join(folder, name)).size === 0);
    if (empty) rmSync(folder, { recursive: true });
  }

  /** A connection of its own each time: one would not outlive a long crawl, and a placeholder may be in the folder. */
  async #withStore<T>(state: FeedState, use: (store: Store, name: string) => Promise<T>): Promise<T> {
    const { time, worker, batch } = state;
    const url = fill(this.#plan.location, { name: this.#context.spider.name, time, worker, batch });
    const { store, name } = await openStoreOf(url);
    try {
      return await use(store, name);
    } finally {
      store.close();
    }
  }
}
