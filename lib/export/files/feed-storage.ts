import type { FeedState } from './state.js';

/** Where a feed's files are stored: on the local disk, or in a remote store. */
export interface FeedStorage {
  /**
   * Returns the state to start from, which is `saved` when a job resumes. `mayTruncate` means that data beyond that
   * state may be deleted. Throws if the target is not writable.
   */
  open(saved: FeedState | undefined): Promise<{ state: FeedState; mayTruncate: boolean }>;
  /** Returns the local path of a batch file. */
  pathOf(state: FeedState, batch: number): string;
  /** Called after the file has been flushed up to `state`, and before the job commits. */
  checkpoint?(state: FeedState): void;
  /** Called when the current file is complete. Uploads it if needed, and returns its final path or URL. */
  publish(state: FeedState): Promise<string>;
  /**
   * Lists the storages of other workers on this host that have unfinished files. Opening the storage of a running
   * worker throws `FEED_BUSY`.
   */
  otherWorkers?(): Iterable<FeedStorage>;
  /** Releases the storage. `complete` means that every file has been finished and published. */
  close(complete: boolean): void;
}
