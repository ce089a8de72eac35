import type { Client } from 'basic-ftp';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Address } from './address.js';

/** The number of a server's refusal, or undefined for any other error. */
export function replyOf(error: unknown): number | undefined {
  const { code } = error as { code?: unknown };
  return typeof code === 'number' ? code : undefined;
}

/** A few connections to one server, which is all that most allow. Each does one thing at a time. */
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

  /** Lends a connection. If it breaks, as it does when a server finds it idle, a `repeatable` task gets a new one. */
  async use<T>(task: (client: Client) => Promise<T>, repeatable: boolean): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.#limit(() => this.#lend(task, repeatable && tries === 1));
      } catch (error) {
        const reply = replyOf(error);
        if (!repeatable || this.#closed || tries === 3 || (reply !== undefined && reply >= 500)) throw error;
      }
    }
  }

  close(): void {
    this.#closed = true;
    for (const client of this.#all) client.close();
  }

  async #lend<T>(task: (client: Client) => Promise<T>, trustIdle: boolean): Promise<T> {
    const client = await this.#connection(trustIdle);
    try {
      const result = await task(client);
      this.#idle.push(client);
      return result;
    } catch (error) {
      this.#discard(client);
      throw error;
    }
  }

  async #connection(trustIdle: boolean): Promise<Client> {
    for (let client = this.#idle.pop(); client; client = this.#idle.pop()) {
      if (!client.closed && (trustIdle || (await client.send('NOOP').catch(() => false)))) return client;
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
      // The server takes no more connections, so the work has to share the ones that it took.
      if (replyOf(error) === 421) this.#limit.concurrency = Math.max(this.#all.size, 1);
      throw error;
    }
  }

  #discard(client: Client): void {
    client.close();
    this.#all.delete(client);
  }
}
