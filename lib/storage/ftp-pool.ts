import type { Client } from 'basic-ftp';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Address } from './address.js';

/** The FTP reply code of an error, or undefined if the error is not a reply from the server. */
export function replyCodeOf(error: unknown): number | undefined {
  const { code } = error as { code?: unknown };
  return typeof code === 'number' ? code : undefined;
}

/**
 * A pool of up to four connections to one FTP server, since most servers allow only a few. Each connection runs one
 * task at a time.
 */
export class FtpPool {
  readonly #address: Address;
  readonly #create: () => Client;
  readonly #limit: LimitFunction = pLimit(4);
  readonly #all: Set<Client> = new Set();
  readonly #idle: Client[] = [];
  #closed = false;

  constructor(address: Address, create: () => Client) {
    this.#address = address;
    this.#create = create;
  }

  /**
   * Runs `task` on a pooled connection. A `repeatable` task gets up to three attempts, because servers close idle
   * connections. A permanent error (5xx) is never retried.
   */
  async use<T>(task: (client: Client) => Promise<T>, repeatable: boolean): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.#limit(() => this.#runTask(task, repeatable && tries === 1));
      } catch (error) {
        const reply = replyCodeOf(error);
        if (!repeatable || this.#closed || tries === 3 || (reply !== undefined && reply >= 500)) throw error;
      }
    }
  }

  close(): void {
    this.#closed = true;
    for (const client of this.#all) client.close();
  }

  async #runTask<T>(task: (client: Client) => Promise<T>, skipProbe: boolean): Promise<T> {
    const client = await this.#acquire(skipProbe);
    try {
      const result = await task(client);
      this.#idle.push(client);
      return result;
    } catch (error) {
      this.#discard(client);
      throw error;
    }
  }

  /**
   * Returns an idle connection or opens a new one. An idle connection is first probed with NOOP, unless `skipProbe` is
   * set. Only the first attempt of a repeatable task skips the probe, because it can be retried.
   */
  async #acquire(skipProbe: boolean): Promise<Client> {
    for (let client = this.#idle.pop(); client; client = this.#idle.pop()) {
      if (!client.closed && (skipProbe || (await client.send('NOOP').catch(() => false)))) return client;
      this.#discard(client);
    }
    if (this.#closed) throw new Error('The store is closed');
    const { scheme, host, port, user, password } = this.#address;
    const client = this.#create();
    this.#all.add(client);
    try {
      const secure = scheme === 'ftps' && (port === 990 ? 'implicit' : true);
      await client.access({ host, port, secure, ...(user && { user, password }) });
      return client;
    } catch (error) {
      this.#discard(client);
      // 421 means that the server accepts no more connections. Limit the pool to those that are already open.
      if (replyCodeOf(error) === 421) this.#limit.concurrency = Math.max(this.#all.size, 1);
      throw error;
    }
  }

  #discard(client: Client): void {
    client.close();
    this.#all.delete(client);
  }
}
