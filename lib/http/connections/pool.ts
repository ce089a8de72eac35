import type { Settings } from '../../model/options.js';
import { Connection, type Home, KEEP_ALIVE } from './connection.js';
import { Dialer, type Route } from './dialer.js';

/** A run's connections. An origin without one leaves nothing behind, and the unused ones are bounded in number. */
export class Pool implements Home {
  readonly dialer: Dialer;
  readonly options: Settings;
  readonly #byRoute: Map<string, Connection[]> = new Map();
  /** Longest unused first. */
  readonly #idle: Set<Connection> = new Set();

  constructor(options: Settings) {
    this.options = options;
    this.dialer = new Dialer(options);
  }

  /** A connection for one download. `fresh` asks for one that the server cannot be closing at this moment. */
  take(route: Route, fresh: boolean): Connection {
    const { origin, proxy, guarded } = route;
    const key = proxy || guarded ? `${origin} ${guarded} ${proxy?.key}` : origin;
    let connection = this.#byRoute.get(key)?.find((each) => !each.full);
    if (connection && fresh && !connection.multiplexed) {
      connection.close();
      connection = undefined;
    }
    if (!connection) {
      connection = new Connection(key, route, this);
      this.#byRoute.set(key, [...(this.#byRoute.get(key) ?? []), connection]);
    }
    connection.users++;
    clearTimeout(connection.expiry);
    this.#idle.delete(connection);
    return connection;
  }

  /** The download is over. Unless it was read to its end, only HTTP/2 can go on using the connection. */
  give(connection: Connection, readToEnd: boolean): void {
    if (--connection.users > 0 || connection.closed) return;
    if (!readToEnd || connection.mender?.spoiled) {
      connection.close();
      return;
    }
    if (connection.multiplexed) connection.expiry = setTimeout(() => connection.close(), KEEP_ALIVE).unref();
    this.#idle.add(connection);
    if (this.#idle.size > Math.max(this.options.concurrency, 256)) this.#idle.values().next().value?.close();
  }

  closed(connection: Connection): void {
    const others = this.#byRoute.get(connection.key)?.filter((each) => each !== connection) ?? [];
    if (others.length > 0) this.#byRoute.set(connection.key, others);
    else this.#byRoute.delete(connection.key);
    this.#idle.delete(connection);
  }

  close(): void {
    for (const connection of [...this.#byRoute.values()].flat()) connection.close();
  }
}
