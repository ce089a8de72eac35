import type pg from 'pg';
import { codeOf, messageOf } from '../../base/error.js';
import { type DatabaseTarget, unreadableUrl } from './target.js';

/** A deadlock with another program, or a failure to serialize: the transaction was undone and may pass next time. */
const TRANSIENT: ReadonlySet<string | undefined> = new Set(['40001', '40P01']);

/** One connection, which is made again if it is found broken. */
export class PostgresConnection {
  /** The server and the database, without the password. */
  readonly label: string;
  readonly #create: () => pg.Client;
  readonly #target: DatabaseTarget;
  #client: pg.Client | undefined;

  constructor(driver: typeof pg, target: DatabaseTarget) {
    const settings = { keepAlive: true, connectionTimeoutMillis: Math.min(target.timeout, 30_000) };
    this.#create = () => new driver.Client({ connectionString: target.location, ...settings });
    this.#target = target;
    try {
      const { host, port, database } = this.#create();
      this.label = `postgres://${host}:${port}/${database}`;
    } catch (error) {
      // The driver's error would carry the URL.
      throw error instanceof URIError || codeOf(error) === 'ERR_INVALID_URL' ? unreadableUrl() : error;
    }
  }

  async open(): Promise<void> {
    if (this.#client) return;
    const client = this.#create();
    // A query that is under way gets the error too.
    client.on('error', () => this.#forget(client));
    await client.connect().catch((error) => {
      this.#forget(client);
      throw error;
    });
    this.#client = client;
  }

  async query<T extends object>(text: string, values?: unknown[]): Promise<pg.QueryResult<T>> {
    const client = this.#client;
    if (!client) throw new Error('the connection was lost');
    const { timeout } = this.#target;
    const silent = (): unknown =>
      client.connection.stream.destroy(new Error(`no answer came within ${timeout} ms`));
    const timer = setTimeout(silent, timeout);
    try {
      return await client.query<T>(text, values);
    } finally {
      clearTimeout(timer);
    }
  }

  async transaction<T>(work: () => Promise<T>, trial = false): Promise<T> {
    for (let tries = 1; ; tries++) {
      let committing = false;
      await this.open().catch((cause) => {
        throw new Error(`the connection was lost and cannot be made again: ${messageOf(cause)}`, { cause });
      });
      try {
        await this.query('BEGIN ISOLATION LEVEL READ COMMITTED');
        const result = await work();
        committing = true;
        await this.query(trial ? 'ROLLBACK' : 'COMMIT');
        return result;
      } catch (error) {
        const lost = await this.query('ROLLBACK').then(
          () => false,
          () => true,
        );
        if (lost) this.#forget(this.#client);
        // Nobody knows whether a commit without an answer took effect, and only a key makes a repeat harmless.
        const repeatable = lost
          ? tries === 1 && (!committing || this.#target.key.length > 0)
          : TRANSIENT.has(codeOf(error));
        if (!repeatable || tries === 5) throw error;
      }
    }
  }

  async close(): Promise<void> {
    const client = this.#client;
    const timer = setTimeout(() => this.#forget(client), 1000);
    await client?.end();
    clearTimeout(timer);
  }

  #forget(client: pg.Client | undefined): void {
    if (this.#client === client) this.#client = undefined;
    client?.connection.stream.destroy();
  }
}
