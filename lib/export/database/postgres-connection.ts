import type pg from 'pg';
import { codeOf, messageOf } from '../../base/error.js';
import { type DatabaseTarget, invalidPostgresUrl } from './target.js';

/**
 * The SQLSTATE codes of a serialization failure and a deadlock. The transaction was rolled back, and can be retried.
 */
const TRANSIENT: ReadonlySet<string | undefined> = new Set(['40001', '40P01']);

/** A PostgreSQL connection that reconnects when it is lost. */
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
      // The driver's error would include the URL, and so the password.
      throw error instanceof URIError || codeOf(error) === 'ERR_INVALID_URL' ? invalidPostgresUrl() : error;
    }
  }

  async open(): Promise<void> {
    if (this.#client) return;
    const client = this.#create();
    // A running query is rejected with the same error, so it needs no reporting here.
    client.on('error', () => this.#discard(client));
    await client.connect().catch((error) => {
      this.#discard(client);
      throw error;
    });
    this.#client = client;
  }

  async query<T extends object>(text: string, values?: unknown[]): Promise<pg.QueryResult<T>> {
    const client = this.#client;
    if (!client) throw new Error('the connection was lost');
    const { timeout } = this.#target;
    const onTimeout = (): unknown =>
      client.connection.stream.destroy(new Error(`no answer came within ${timeout} ms`));
    const timer = setTimeout(onTimeout, timeout);
    try {
      return await client.query<T>(text, values);
    } finally {
      clearTimeout(timer);
    }
  }

  async transaction<T>(work: () => Promise<T>, dryRun = false): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      let committing = false;
      await this.open().catch((cause) => {
        throw new Error(`the connection was lost and reconnecting failed: ${messageOf(cause)}`, { cause });
      });
      try {
        await this.query('BEGIN ISOLATION LEVEL READ COMMITTED');
        const result = await work();
        committing = true;
        await this.query(dryRun ? 'ROLLBACK' : 'COMMIT');
        return result;
      } catch (error) {
        const lost = await this.query('ROLLBACK').then(
          () => false,
          () => true,
        );
        if (lost) this.#discard(this.#client);
        // If the connection was lost during COMMIT, the rows may have been written. A retry is then safe only with a
        // key.
        const retryable = lost
          ? attempt === 1 && (!committing || this.#target.key.length > 0)
          : TRANSIENT.has(codeOf(error));
        if (!retryable || attempt === 5) throw error;
      }
    }
  }

  async close(): Promise<void> {
    const client = this.#client;
    const timer = setTimeout(() => this.#discard(client), 1000);
    await client?.end();
    clearTimeout(timer);
  }

  #discard(client: pg.Client | undefined): void {
    if (this.#client === client) this.#client = undefined;
    client?.connection.stream.destroy();
  }
}
