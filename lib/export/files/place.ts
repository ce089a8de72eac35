import type { FeedState } from './state.js';

/** Where a feed's files end up: on this machine, or in a remote store. */
export interface Place {
  /**
   * The state to write from, which is `saved` if a job has one. `owned` says that whatever lies past it may go.
   * Throws if the target cannot be written.
   */
  open(saved: FeedState | undefined): Promise<{ state: FeedState; owned: boolean }>;
  /** The local file of a batch. */
  pathOf(state: FeedState, batch: number): string;
  /** The state is durable, and the job is about to commit. */
  checkpoint?(state: FeedState): void;
  /** The current file is complete. Gives its address. */
  deliver(state: FeedState): Promise<string>;
  /** Where other workers on this host have files that are not ended. One that still runs refuses with `FEED_BUSY`. */
  othersPlaces?(): Iterable<Place>;
  /** `complete` says that every file has been ended and delivered. */
  close(complete: boolean): void;
}
