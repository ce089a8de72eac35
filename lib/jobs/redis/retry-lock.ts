import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from './connection.js';

const POLL_INTERVAL = 100;

/**
 * Failed items, files and groups are retried inside one worker, without the queues. This lock keeps two workers that
 * both have `retryFailed` from writing the same item. The holder keeps it until it leaves.
 */
export class RetryLock {
  readonly #connection: Connection;
  #held = false;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Waits for a dead holder's lock to expire. Returns false as soon as a living holder renews it. */
  async acquire(signal: AbortSignal): Promise<boolean> {
    for (let least = Infinity; !signal.aborted; await sleep(POLL_INTERVAL)) {
      const timeLeft = await this.#take();
      this.#held = timeLeft < 0;
      if (this.#held || timeLeft > least) break;
      least = timeLeft;
    }
    return this.#held;
  }

  async renew(): Promise<void> {
    if (this.#held) await this.#take();
  }

  #take(): Promise<number> {
    const { worker, address } = this.#connection;
    return this.#connection.script('lockRetries', worker, address.lease);
  }
}
