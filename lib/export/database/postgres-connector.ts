import type pg from 'pg';
import { codeOf, messageOf } from '../../base/error.js';
import type { Log } from '../../base/log.js';
import { ConnectionLost, postgresTroubleOf } from './postgres-errors.js';
import { type Security, type TlsPlan, tlsPlanOf } from './postgres-tls.js';
import {
  choiceOf,
  type Parameters,
  parsePostgresUrl,
  type Server,
  UNSUPPORTED_PARAMETERS,
} from './postgres-url.js';
import type { DatabaseTarget } from './target.js';

const IS_WRITABLE = "SELECT current_setting('transaction_read_only') = 'off' AS writable";
/** The values of `target_session_attrs` that a feed can use. The others ask for a server that takes no rows. */
const SESSION_KINDS: readonly string[] = ['any', 'read-write', 'primary'];
const WEAKER: Readonly<Partial<Record<Security, string>>> = {
  authority: 'does not verify the host name of its certificate',
  encrypted: 'does not verify its certificate',
  plain: 'is not encrypted',
};

function millisecondsOf(seconds: string | undefined): number | undefined {
  return Number(seconds) > 0 ? Number(seconds) * 1000 : undefined;
}

function driverSettings(parameters: Parameters, timeout: number): pg.ClientConfig {
  const { user, password, options, application_name, fallback_application_name, client_encoding } =
    parameters;
  const limits = ['statement_timeout', 'lock_timeout', 'sslnegotiation'].map((name) => [
    name,
    parameters[name],
  ]);
  return {
    ...{ user, password, options, application_name, fallback_application_name, client_encoding },
    ...Object.fromEntries(limits),
    database: parameters.dbname,
    keepAlive: parameters.keepalives !== '0',
    keepAliveInitialDelayMillis: millisecondsOf(parameters.keepalives_idle),
    connectionTimeoutMillis: millisecondsOf(parameters.connect_timeout) ?? Math.min(timeout, 30_000),
    enableChannelBinding: parameters.channel_binding === 'require' || parameters.channel_binding === 'prefer',
  };
}

/** Makes connections as libpq does: to the first server of the URL that takes one, in a way that `sslmode` permits. */
export class PostgresConnector {
  /** The first server and the database, without the password. */
  readonly label: string;
  readonly #driver: typeof pg;
  readonly #log: Log;
  readonly #servers: readonly Server[];
  readonly #settings: pg.ClientConfig;
  readonly #tls: TlsPlan;
  readonly #needsWritable: boolean;
  readonly #warnsOfWeaker: boolean;
  /** The way in which a server was first reached, unless that was `plain`. Reconnecting never settles for less. */
  readonly #ways: Map<Server, Security> = new Map();
  #connecting: pg.Client | undefined;
  #warned = false;
  #closed = false;

  constructor(driver: typeof pg, { location, timeout }: DatabaseTarget, log: Log) {
    const { servers, parameters } = parsePostgresUrl(location);
    const wanted = choiceOf('target_session_attrs', parameters.target_session_attrs, SESSION_KINDS);
    this.#driver = driver;
    this.#log = log;
    this.#servers = servers;
    this.#settings = driverSettings(parameters, timeout);
    this.#tls = tlsPlanOf(parameters);
    this.#needsWritable = wanted !== undefined && wanted !== 'any';
    this.#warnsOfWeaker = this.#tls.ways[0] === 'full' && parameters.uselibpqcompat !== 'true';
    const { host, port, database } = this.#clientFor(servers[0] as Server, 'full');
    this.label = `postgres://${host}:${port}/${database}`;
    for (const name of UNSUPPORTED_PARAMETERS.filter((each) => parameters[each]))
      log.warn(
        `The parameter "${name}" of ${this.label} has no effect: the "pg" driver does not support it.`,
      );
  }

  async connect(): Promise<pg.Client> {
    const errors: unknown[] = [];
    for (const server of this.#servers) {
      try {
        const client = await this.#connectTo(server);
        if (!this.#needsWritable || (await client.query(IS_WRITABLE)).rows[0].writable) return client;
        throw new ConnectionLost(`${client.host}:${client.port} is read-only`);
      } catch (error) {
        this.#connecting?.connection.stream.destroy();
        errors.push(error);
      } finally {
        this.#connecting = undefined;
      }
    }
    // While one of the servers may come back, the failure may pass.
    throw errors.find(postgresTroubleOf) ?? errors[0];
  }

  /** Ends the attempt that is under way, and refuses later ones. */
  close(): void {
    this.#closed = true;
    this.#connecting?.connection.stream.destroy();
  }

  async #connectTo(server: Server): Promise<pg.Client> {
    const errors: unknown[] = [];
    const known = this.#ways.get(server);
    const isSocket = (server.host ?? process.env.PGHOST)?.startsWith('/') && !server.address;
    const ways: readonly Security[] = known ? [known] : isSocket ? ['plain'] : this.#tls.ways;
    for (const way of ways) {
      if (this.#closed) throw new Error('the feed is closed');
      const client = this.#clientFor(server, way);
      this.#connecting = client;
      try {
        await client.connect();
        if (way !== 'plain') this.#ways.set(server, way);
        if (errors.length > 0) this.#warnOfWeaker(way, errors[0]);
        return client;
      } catch (error) {
        client.connection.stream.destroy();
        // Only a failure of TLS, or a refusal by pg_hba.conf (28000), can depend on the way of connecting.
        const fromServer = error instanceof this.#driver.DatabaseError;
        if (postgresTroubleOf(error) || (fromServer && codeOf(error) !== '28000')) throw error;
        errors.push(error);
      }
    }
    const cause = errors.find((error) => error instanceof this.#driver.DatabaseError) ?? errors.at(-1);
    const { advice } = this.#tls;
    if (!advice || !/CERT|SIGNATURE/.test(codeOf(cause) ?? '')) throw cause;
    throw new Error(`${messageOf(cause)}. ${advice}`, { cause });
  }

  #clientFor({ host, address, port }: Server, way: Security): pg.Client {
    const ssl = this.#tls.optionsFor(way, host);
    const client = new this.#driver.Client({ ...this.#settings, host: address ?? host, port, ssl });
    // A running query is rejected with the same error, and a later one fails too, so it needs no reporting here.
    return client.on('error', () => {});
  }

  #warnOfWeaker(way: Security, cause: unknown): void {
    if (!this.#warnsOfWeaker || this.#warned) return;
    this.#warned = true;
    const advice =
      'To refuse such a server, use sslmode=verify-full, and add sslrootcert if you have your own certificate authority.';
    this.#log.warn(`The connection to ${this.label} ${WEAKER[way]} (${messageOf(cause)}). ${advice}`);
  }
}
