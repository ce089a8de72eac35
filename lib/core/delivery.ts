import type { RetryStage } from './retry-stages.js';

/** A part of the site that the crawl does not visit, although nothing has failed. */
export interface Gap {
  /** Completes "because …". */
  readonly reason: string;
  /** Set if the user has asked for it, so that it needs no warning. */
  readonly deliberate?: boolean;
  /** Set if a feed or a sitemap has lost records. The run's result is then not complete. */
  readonly loss?: { readonly url: string; readonly message: string };
}

/** A part of the run that must know whether the outputs have taken its items. */
export interface DeliveryWatcher {
  /** Some items may exist that no callback will yield. */
  skipped(gap: Gap): void;
  /** Some items did not reach an output, and nothing will write them later. */
  cutOff(): void;
  /** One item has failed. `item` and `stage` are absent if the output could not tell which one it was. */
  lost(item: object | undefined, stage: RetryStage | undefined): void;
  /** Runs after every output has closed. `delivered` is false if the run has failed or was cancelled. */
  close(delivered: boolean): Promise<void>;
}

/** Tells its watchers whether the run's items have reached the outputs. */
export class Delivery {
  readonly #watchers: DeliveryWatcher[] = [];
  readonly #gapListeners: ((gap: Gap) => void)[] = [];

  get watchers(): readonly DeliveryWatcher[] {
    return this.#watchers;
  }

  /** Whether there is a watcher. The run then waits for its buffers to empty before it closes, and files are synced. */
  get watched(): boolean {
    return this.#watchers.length > 0;
  }

  watch(watcher: DeliveryWatcher): void {
    this.#watchers.push(watcher);
  }

  /** Unlike `watch`, this does not change how the run closes. */
  onGap(listener: (gap: Gap) => void): void {
    this.#gapListeners.push(listener);
  }

  skipped(gap: Gap): void {
    for (const listener of this.#gapListeners) listener(gap);
    // A watcher may store the gap, so it does not get the URL, which can contain a password.
    const { reason, deliberate } = gap;
    for (const watcher of this.#watchers) watcher.skipped({ reason, deliberate });
  }

  cutOff(): void {
    for (const watcher of this.#watchers) watcher.cutOff();
  }

  lost(item: object | undefined, stage: RetryStage | undefined): void {
    for (const watcher of this.#watchers) watcher.lost(item, stage);
  }
}
