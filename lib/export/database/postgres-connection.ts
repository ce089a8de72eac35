import type pg from 'pg';
import { codeOf, messageOf } from '../../base/error.js';
import { type OutageContext, OutageWaiter, type Service } from '../../storage/outage.js';
import {
  endTransaction,
  hasCommitted,
  identifyTransaction,
  latestCheckpoint,
  type Query,
  type TransactionId,
} from './postgres-commit.js';
import { PostgresConnector } from './postgres-connector.js';
import { ConnectionLost, postgresTroubleOf } from './postgres-errors.js';
import type { DatabaseTarget } from './target.js';

/** The SQLSTATE codes of a serialization failure and a deadlock. The transaction was rolled back, and can run again. */
const CONFLICT_CODES: ReadonlySet<string | undefined> = new Set(['40001', '40P01']);
const MAX_CONFLICTS = 5;
/** A new connection that gets no answer either shows a lock or a slow statement, and not an outage. */
const MAX_TIMEOUTS = 2;

class NoAnswer extends Error {}

/** What the tries of one transaction have in common. */
interface Tries<T> {
  conflicts: number;
  timeouts: number;
  /** The last try, if its connection was lost. It has `outcome` if COMMIT had been sent. */
  interrupted?: { id: TransactionId; outcome?: { result: T } };
}

/** A PostgreSQL connection that waits for a server that is away, and applies each transaction exactly once. */
export class PostgresConnection {
  /** The server and the database, without the password. */
  readonly label: string;
  readonly #connector: PostgresConnector;
  readonly #waiter: OutageWaiter;
  readonly #service: Service;
  readonly #timeout: number;
  #client: pg.Client | undefined;
  #checkpoint: string | undefined;

  constructor(driver: typeof pg, target: DatabaseTarget, context: OutageContext) {
    this.#connector = new PostgresConnector(driver, target, context.log);
    this.#waiter = new OutageWaiter(context);
    this.#timeout = target.timeout;
    this.label = this.#connector.label;
    this.#service = {
      label: `The database ${this.label}`,
      troubleOf: postgresTroubleOf,
      probe: () => this.#connect(),
    };
  }

  open(): Promise<void> {
    return this.#waiter.retry(this.#service, () => this.#connect());
  }

  async query<T extends object>(text: string, values?: unknown[]): Promise<pg.QueryResult<T>> {
    const client = this.#client;
    if (!client) throw new ConnectionLost('the connection was lost');
    const onTimeout = (): unknown =>
      client.connection.stream.destroy(new NoAnswer(`no answer came within ${this.#timeout} ms`));
    const timer = setTimeout(onTimeout, this.#timeout);
    try {
      return await client.query<T>(text, values);
    } finally {
      clearTimeout(timer);
    }
  }

  readonly rows: Query = async <T extends object>(text: string, values?: unknown[]) =>
    (await this.query<T>(text, values)).rows;

  /** Runs statements that the server may refuse, and keeps the transaction usable. Resolves with the refusal, if any. */
  async attempt(statements: string): Promise<Error | undefined> {
    try {
      await this.query(`SAVEPOINT attempt; ${statements}; RELEASE attempt`);
      return undefined;
    } catch (error) {
      // These classes concern the data, the schema, the rights and the limits, and not the session.
      if (!/^(?:0A|2[23B]|42|54)...$/.test(codeOf(error) ?? '')) throw error;
      await this.query('ROLLBACK TO attempt');
      return error as Error;
    }
  }

  async transaction<T>(work: () => Promise<T>, dryRun = false): Promise<T> {
    const tries: Tries<T> = { conflicts: 0, timeouts: 0 };
    try {
      return await this.#waiter.retry(this.#service, () => this.#try(work, dryRun, tries));
    } catch (cause) {
      if (!tries.interrupted?.outcome) throw cause;
      throw new Error(`${messageOf(cause)}. The last commit got no answer, and may have happened`, { cause });
    }
  }

  async close(): Promise<void> {
    this.#connector.close();
    const client = this.#client;
    const timer = setTimeout(() => this.#discard(client), 1000);
    await client?.end();
    clearTimeout(timer);
  }

  async #try<T>(work: () => Promise<T>, dryRun: boolean, tries: Tries<T>): Promise<T> {
    await this.#connect().catch((cause) => {
      const Kind = postgresTroubleOf(cause) ? ConnectionLost : Error;
      throw new Kind(`the connection was lost and reconnecting failed: ${messageOf(cause)}`, { cause });
    });
    let current: Tries<T>['interrupted'];
    try {
      if (tries.interrupted) {
        const { id, outcome } = tries.interrupted;
        await endTransaction(this.rows, id);
        if (outcome && (await hasCommitted(this.rows, id))) return outcome.result;
        tries.interrupted = undefined;
      }
      await this.query('BEGIN ISOLATION LEVEL READ COMMITTED');
      current = { id: await identifyTransaction(this.rows, this.#checkpoint) };
      const result = await work();
      if (!dryRun) current.outcome = { result };
      await this.query(dryRun ? 'ROLLBACK' : 'COMMIT');
      return result;
    } catch (error) {
      // A connection pooler can report that its server is gone, and still answer the next statement.
      if (!postgresTroubleOf(error) && (await this.query('ROLLBACK').catch(() => false))) {
        if (!CONFLICT_CODES.has(codeOf(error)) || ++tries.conflicts === MAX_CONFLICTS) throw error;
        return this.#try(work, dryRun, tries);
      }
      this.#discard(this.#client);
      tries.interrupted ??= current;
      if (error instanceof NoAnswer && ++tries.timeouts === MAX_TIMEOUTS) throw error;
      throw new ConnectionLost(`the connection was lost: ${messageOf(error)}`, { cause: error });
    }
  }

  async #connect(): Promise<void> {
    if (this.#client) return;
    const client = await this.#connector.connect();
    client.on('error', () => this.#discard(client));
    this.#client = client;
    try {
      this.#checkpoint = (await latestCheckpoint(this.rows))?.id;
    } catch (cause) {
      this.#discard(client);
      throw new ConnectionLost(messageOf(cause), { cause });
    }
  }

  #discard(client: pg.Client | undefined): void {
    if (this.#client === client) this.#client = undefined;
    client?.connection.stream.destroy();
  }
}
