import type { Settings } from '../../model/callback.js';
import { Connection, type ConnectionOwner, KEEP_ALIVE } from './connection.js';
import { Dialer, type Route } from './dialer.js';

/**
 * The frontier rotates through the hosts. With fewer idle connections than hosts, each is evicted before it is reused.
 */
const MAX_IDLE = 1024;

/**
 * A run's connection pool. The number of idle connections is bounded, and an origin without connections uses no memory.
 */
export class Pool implements ConnectionOwner {
  readonly dialer: Dialer;
  readonly options: Settings;
  readonly #byRoute: Map<string, Connection[]> = new Map();
  /** Oldest first. */
  readonly #all: Set<Connection> = new Set();

  constructor(options: Settings) {
    this.options = options;
    this.dialer = new Dialer(options);
  }

  /**
   * Returns a connection for one download. With `fresh`, an idle HTTP/1 connection is replaced, because the server
   * might be closing it.
   */
  acquire(route: Route, fresh: boolean): Connection {
    const { origin, proxy, publicOnly } = route;
    const key = proxy || publicOnly ? `${origin} ${publicOnly} ${proxy?.key}` : origin;
    let connection = this.#byRoute.get(key)?.find((each) => !each.full);
    if (connection && fresh && !connection.multiplexed) {
      connection.close();
      connection = undefined;
    }
    if (!connection) {
      this.#evictIdle();
      connection = new Connection(key, route, this);
      this.#all.add(connection);
      this.#byRoute.set(key, [...(this.#byRoute.get(key) ?? []), connection]);
    }
    connection.activeDownloads++;
    clearTimeout(connection.idleTimer);
    return connection;
  }

  /**
   * Returns a connection after a download. If the response was not read to its end, the connection is closed, unless
   * other HTTP/2 streams are still using it.
   */
  release(connection: Connection, readToEnd: boolean): void {
    if (--connection.activeDownloads > 0 || connection.closed) return;
    if (!readToEnd || connection.normalizer?.hasStrayBytes) {
      connection.close();
      return;
    }
    if (connection.multiplexed)
      connection.idleTimer = setTimeout(() => connection.close(), KEEP_ALIVE).unref();
  }

  onClosed(connection: Connection): void {
    const others = this.#byRoute.get(connection.key)?.filter((each) => each !== connection) ?? [];
    if (others.length > 0) this.#byRoute.set(connection.key, others);
    else this.#byRoute.delete(connection.key);
    this.#all.delete(connection);
  }

  close(): void {
    for (const connection of this.#all) connection.close();
  }

  #evictIdle(): void {
    const limit = this.options.concurrency + MAX_IDLE;
    for (const connection of this.#all) {
      if (this.#all.size < limit) return;
      if (connection.activeDownloads === 0) connection.close();
    }
  }
}
