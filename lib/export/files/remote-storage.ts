import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import type { RunContext } from '../../core/context.js';
import { openStoreOf } from '../../storage/open-store.js';
import { OutageWaiter } from '../../storage/outage.js';
import type { Store } from '../../storage/store.js';
import type { FeedSetup } from '../feed.js';
import { cannotAppend } from '../feed-error.js';
import { feedFolderOf } from '../job-targets.js';
import type { FormatName } from '../options.js';
import type { FeedTarget } from '../targets.js';
import { checkWritable } from './disk.js';
import type { FeedStorage } from './feed-storage.js';
import { fillPlaceholders, workerName } from './names.js';
import { checkResumable } from './resume.js';
import { type FeedState, newFeedState } from './state.js';

const CONTENT_TYPES: Record<FormatName, string> = {
  ndjson: 'application/x-ndjson',
  json: 'application/json',
  csv: 'text/csv',
  xml: 'application/xml',
  parquet: 'application/vnd.apache.parquet',
  xlsx: 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet',
};
const NO_APPENDING = 'a remote file cannot be appended to';

/** Stores a feed's files on S3 or FTP. Each file is written locally, and uploaded when it is complete. */
export class RemoteFeedStorage implements FeedStorage {
  readonly #target: FeedTarget;
  readonly #context: RunContext;
  readonly #waiter: OutageWaiter;
  #overwrite: boolean;
  #folder = '';
  /**
   * Whether local copies are deleted after the upload. A job folder keeps them, because a resumed run appends to them.
   */
  #temporary = false;

  constructor(target: FeedTarget, { context, overwrite }: FeedSetup) {
    this.#target = target;
    this.#context = context;
    this.#waiter = new OutageWaiter(context);
    this.#overwrite = overwrite;
  }

  async open(saved: FeedState | undefined): ReturnType<FeedStorage['open']> {
    const { label, location } = this.#target;
    if (this.#context.job.sharedLimits && !location.includes('{worker')) {
      const message = `The workers of a shared job would all upload to ${label}. Put {worker} in its path.`;
      throw new SilklineError('INVALID_TARGET', message);
    }
    const state = saved ?? newFeedState(this.#target, '', workerName(process.pid));
    // A resumed job replaces the file that its earlier run uploaded.
    this.#overwrite ||= saved !== undefined;
    await this.#withStore(state, async (store, name) => {
      await store.check();
      if (!this.#overwrite && (await store.stat(name))) throw cannotAppend(store.locate(name), NO_APPENDING);
    });
    const kept = feedFolderOf(this.#context, label);
    this.#temporary = kept === undefined;
    this.#folder = kept ?? mkdtempSync(join(tmpdir(), 'silkline-feed-'));
    const path = this.pathOf(state, state.batch);
    checkWritable(path);
    if (saved) await checkResumable(path, this.#target, saved);
    return { state, mayTruncate: true };
  }

  pathOf(_state: FeedState, batch: number): string {
    return join(this.#folder, `${batch}.${this.#target.format}${this.#target.gzip ? '.gz' : ''}`);
  }

  async publish(state: FeedState): Promise<string> {
    const file = this.pathOf(state, state.batch);
    const contentType = this.#target.gzip ? 'application/gzip' : CONTENT_TYPES[this.#target.format];
    try {
      return await this.#withStore(state, async (store, name) => {
        const stored = await store.put(name, { file }, { contentType, keepExisting: !this.#overwrite });
        if (!stored) throw cannotAppend(store.locate(name), NO_APPENDING);
        if (this.#temporary) rmSync(file);
        return store.locate(name);
      });
    } catch (cause) {
      const reason = redact(messageOf(cause)).replace(/\.$/, '');
      const message = `The upload to ${this.#target.label} failed: ${reason}. The items are kept in ${file}`;
      throw new SilklineError('UPLOAD_FAILED', message, { cause });
    }
  }

  close(): void {
    if (!this.#temporary) return;
    const folder = this.#folder;
    const empty = readdirSync(folder).every((name) => statSync(join(folder, name)).size === 0);
    if (empty) rmSync(folder, { recursive: true });
  }

  /**
   * Opens a new connection for each use. An idle one would time out in a long crawl, and placeholders can change the
   * folder.
   */
  async #withStore<T>(state: FeedState, use: (store: Store, name: string) => Promise<T>): Promise<T> {
    const { time, worker, batch } = state;
    const url = fillPlaceholders(this.#target.location, {
      name: this.#context.spider.name,
      time,
      worker,
      batch,
    });
    const { store, name } = await openStoreOf(url, this.#waiter);
    try {
      return await use(store, name);
    } finally {
      store.close();
    }
  }
}
