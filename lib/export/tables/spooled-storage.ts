import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { SilklineError } from '../../base/error.js';
import type { RunContext } from '../../core/context.js';
import { feedChanged } from '../feed-error.js';
import { bytesBefore, checkWritable, sizeOf, tailHash, tempPathOf } from '../files/disk.js';
import type { FeedStorage } from '../files/feed-storage.js';
import { removeBatches } from '../files/names.js';
import type { FeedState, FileState } from '../files/state.js';
import { feedFolderOf } from '../job-targets.js';
import type { FeedTarget } from '../targets.js';
import { checkSpoolVersion } from './spool-reader.js';

/** Returns where the spool of the file at `path` is: in the job folder if there is one, or else beside the file. */
export function spoolPathOf(context: RunContext, { label }: FeedTarget, path: string, batch: number): string {
  const folder = feedFolderOf(context, label);
  return folder ? join(folder, `${batch}.spool`) : tempPathOf(path, 'spool');
}

/** Both formats end in an index of their content, so the end of a file changes with any edit. */
function signatureOf(path: string): string {
  const size = sizeOf(path);
  return `${size} ${tailHash(path, size)}`;
}

/** Throws unless the spool still contains what it did at the last checkpoint. */
function checkSpool(path: string, { offset, check }: FileState): void {
  if (offset === 0) return;
  if (sizeOf(path) < offset) throw feedChanged(path);
  checkSpoolVersion(path, String(bytesBefore(path, Math.min(offset, 64), 64)).split('\n')[0] as string);
  if (tailHash(path, offset) !== check) throw feedChanged(path);
}

/** Adds the care of spools to a storage: it checks them when a job resumes, and removes those that no run needs. */
export class SpooledStorage implements FeedStorage {
  readonly #inner: FeedStorage;
  readonly #target: FeedTarget;
  readonly #context: RunContext;
  /** Whether a later run can continue from a checkpoint. A shared job's remote file is lost with its worker. */
  readonly #resumable: boolean;
  /** The state at the latest checkpoint, which the job may not have committed yet. */
  #checkpointed: FeedState | undefined;
  #opened: FeedState | undefined;
  /** The number of the first batch that this run has not completed. */
  #nextBatch = 1;

  constructor(inner: FeedStorage, target: FeedTarget, context: RunContext) {
    this.#inner = inner;
    this.#target = target;
    this.#context = context;
    this.#resumable = context.job.durable && !(context.job.sharedLimits && target.kind === 'remote');
  }

  async open(saved: FeedState | undefined): ReturnType<FeedStorage['open']> {
    const opened = await this.#inner.open(saved);
    const { state } = opened;
    const path = this.pathOf(state, state.batch);
    const spool = this.#spoolOf(state, state.batch);
    checkWritable(tempPathOf(path));
    checkWritable(spool);
    checkSpool(spool, state.file);
    const { converted } = state.file;
    if (converted && sizeOf(path) > 0 && signatureOf(path) !== converted) {
      const message = `${path} has been edited since the job stopped, and the job would replace it. Move it elsewhere: the job then writes a new file with all its items.`;
      throw new SilklineError('FEED_CHANGED', message);
    }
    delete state.file.converted;
    this.#opened = state;
    this.#nextBatch = state.batch;
    return opened;
  }

  pathOf(state: FeedState, batch: number): string {
    return this.#inner.pathOf(state, batch);
  }

  checkpoint(state: FeedState): void {
    this.#inner.checkpoint?.(state);
    // A checkpoint begins only when the previous one has been committed.
    if (this.#checkpointed) this.#removeEarlier(this.#checkpointed, this.#checkpointed.batch);
    this.#checkpointed = state;
  }

  publish(state: FeedState): Promise<string> {
    const saved = this.#checkpointed;
    this.#nextBatch = state.batch + 1;
    if (!this.#resumable) rmSync(this.#spoolOf(state, state.batch), { force: true });
    else if (saved?.batch === state.batch && saved.rows === state.rows) {
      // No row has come since the checkpoint, so this may be a clean stop, whose last commit stores this record.
      const file = {
        ...saved.file,
        cellsCut: state.file.cellsCut,
        converted: signatureOf(this.pathOf(state, state.batch)),
      };
      this.#context.job.table('feeds').set(this.#target.label, { ...saved, file });
    }
    return this.#inner.publish(state);
  }

  *otherWorkers(): Generator<FeedStorage> {
    for (const storage of this.#inner.otherWorkers?.() ?? [])
      yield new SpooledStorage(storage, this.#target, this.#context);
  }

  close(complete: boolean): void {
    const { job, phase, signal } = this.#context;
    this.#inner.close(complete);
    const [state, saved] = [this.#opened, this.#checkpointed];
    if (!complete || !state || !this.#resumable) return;
    // A killed run may have begun batches that this run has not reached.
    if (this.#target.options.batch) removeBatches((batch) => this.#spoolOf(state, batch), this.#nextBatch);
    // A shared job forgets a complete file. A job folder keeps the current spool, because a later run adds to it.
    if (job.sharedLimits) this.#removeEarlier(state, this.#nextBatch);
    else if (saved && !signal.aborted && !phase.error) this.#removeEarlier(state, saved.batch);
  }

  #spoolOf(state: FeedState, batch: number): string {
    return spoolPathOf(this.#context, this.#target, this.pathOf(state, batch), batch);
  }

  /** Removes the spools of the batches before `end`. It begins with the first, so that a kill leaves no gap. */
  #removeEarlier(state: FeedState, end: number): void {
    let batch = end;
    while (batch > 1 && existsSync(this.#spoolOf(state, batch - 1))) batch--;
    for (; batch < end; batch++) rmSync(this.#spoolOf(state, batch));
  }
}
