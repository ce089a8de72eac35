import type { Client } from 'basic-ftp';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Address } from './address.js';
import { isConnectionLimit, replyCodeOf } from './ftp-errors.js';

const MAX_CONNECTIONS = 4;
/** An unused connection is closed after this time. A feed on the same server may be waiting for its place. */
const IDLE_TIME = 2000;

/**
 * A pool of up to four connections to one FTP server, since most servers allow only a few. Each connection runs one
 * task at a time.
 */
export class FtpPool {
  readonly #address: Address;
  readonly #create: () => Client;
  readonly #limit: LimitFunction = pLimit(MAX_CONNECTIONS);
  /** Every connection, with whether it has logged in. */
  readonly #all: Map<Client, boolean> = new Map();
  /** The unused connections, each with the timer that closes it. */
  readonly #idle: Map<Client, NodeJS.Timeout> = new Map();
  /** Whether the server refused even the only connection. That says nothing about its limit, so the pool grows again. */
  #wasShutOut = false;
  #closed = false;

  constructor(address: Address, create: () => Client) {
    this.#address = address;
    this.#create = create;
  }

  /** Runs `task` once. If the server refuses one more connection, the task waits for one of those that are open. */
  async use<T>(task: (client: Client) => Promise<T>): Promise<T> {
    for (;;) {
      const outcome = await this.#limit(() => this.#runTask(task));
      if (outcome) return outcome.result;
    }
  }

  close(): void {
    this.#closed = true;
    for (const client of this.#all.keys()) this.#discard(client);
  }

  async #runTask<T>(task: (client: Client) => Promise<T>): Promise<{ result: T } | undefined> {
    const client = this.#takeIdle() ?? (await this.#connect());
    if (!client) return undefined;
    try {
      const result = await task(client);
      this.#idle.set(client, setTimeout(() => this.#discard(client), IDLE_TIME).unref());
      return { result };
    } catch (error) {
      // If the server has restarted, the unused connections are dead too, and each would cost a try.
      if (client.closed) for (const idle of this.#idle.keys()) this.#discard(idle);
      this.#discard(client);
      throw error;
    }
  }

  #takeIdle(): Client | undefined {
    for (const [client, timer] of this.#idle) {
      clearTimeout(timer);
      this.#idle.delete(client);
      if (!client.closed) return client;
      this.#discard(client);
    }
    return undefined;
  }

  /** Resolves to undefined if the server accepts no connection beside those that the pool has. */
  async #connect(): Promise<Client | undefined> {
    if (this.#closed) throw new Error('The store is closed');
    const { scheme, host, port, user, password } = this.#address;
    const client = this.#create();
    this.#all.set(client, false);
    try {
      const secure = scheme === 'ftps' && (port === 990 ? 'implicit' : true);
      await client.access({ host, port, secure, ...(user && { user, password }) });
      this.#all.set(client, true);
      if (this.#wasShutOut) this.#limit.concurrency = MAX_CONNECTIONS;
      this.#wasShutOut = false;
      return client;
    } catch (error) {
      this.#discard(client);
      const reply = replyCodeOf(error);
      // A server's own wording may be unknown. But 530 is no wrong password while another connection is logged in.
      const isLimit =
        reply === 421 ||
        isConnectionLimit(error) ||
        (reply === 530 && [...this.#all.values()].includes(true));
      if (!isLimit) throw error;
      this.#limit.concurrency = Math.max(this.#all.size, 1);
      if (this.#all.size > 0) return undefined;
      this.#wasShutOut = true;
      throw error;
    }
  }

  #discard(client: Client): void {
    client.close();
    clearTimeout(this.#idle.get(client));
    this.#idle.delete(client);
    this.#all.delete(client);
  }
}
