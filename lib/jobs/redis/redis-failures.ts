import type { JobFailure } from '../../contracts/failures.js';
import type { KeptFailures, RetryInput } from '../../contracts/kept-failures.js';
import { type KeptFailure, keptText, retryInputOf } from '../kept-failure.js';
import type { Connection } from './connection.js';
import { entriesOf } from './failures.js';

/** Limits the size of one command, because an entry holds a whole item. */
const BATCH = 100;

/** The failed items and files of a Redis job. */
export class RedisFailures implements KeptFailures {
  readonly #connection: Connection;
  readonly #key: string;
  /** The changes since the last commit. `undefined` deletes the entry. */
  #changes: Map<string, string | undefined> = new Map();
  /** The ids to retry. They are chosen first, so that one that fails again is not tried twice. */
  #toRetry: string[] = [];

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#key = `${connection.prefix}kept`;
  }

  has(id: string): boolean {
    return this.#changes.get(id) !== undefined;
  }

  add(id: string, failure: JobFailure, retry: RetryInput | undefined): void {
    this.#changes.set(id, keptText(failure, retry));
  }

  delete(id: string): void {
    this.#changes.set(id, undefined);
  }

  /** Chooses the failures to retry, and returns how many. Only the holder of the retry lock may call it. */
  async chooseForRetry(): Promise<number> {
    const found = new Map<string, number>();
    for await (const page of entriesOf<KeptFailure>(this.#key, (step) => this.#connection.call(step))) {
      for (const [id, { failure, retry }] of page) if (retry) found.set(id, failure.at);
    }
    this.#toRetry = [...found].sort(([, a], [, b]) => a - b).map(([id]) => id);
    return found.size;
  }

  async *toRetry(): ReturnType<KeptFailures['toRetry']> {
    while (this.#toRetry.length > 0) {
      const ids = this.#toRetry.splice(0, BATCH);
      const texts = await this.#connection.call((client) => client.hmget(this.#key, ...ids));
      for (const [at, id] of ids.entries()) {
        const { failure, retry }: Partial<KeptFailure> = JSON.parse(texts[at] ?? '{}');
        if (failure && retry) yield [id, failure, retryInputOf(retry)];
      }
    }
  }

  /**
   * Takes the changes so far, and returns a function that writes them. Entries are added before any is deleted, so that
   * a crash in between cannot lose an item that has failed again.
   */
  snapshot(): () => Promise<void> {
    const changes = [...this.#changes];
    this.#changes = new Map();
    const added = changes.flatMap(([id, text]) => (text === undefined ? [] : [id, text]));
    const deleted = changes.flatMap(([id, text]) => (text === undefined ? [id] : []));
    return async () => {
      await this.#send('HSET', added);
      await this.#send('HDEL', deleted);
    };
  }

  async #send(command: string, args: string[]): Promise<void> {
    for (let at = 0; at < args.length; at += BATCH * 2) {
      const batch = args.slice(at, at + BATCH * 2);
      await this.#connection.call((client) => client.call(command, [this.#key, ...batch]));
    }
  }
}
