import type { Settings } from '../../model/callback.js';
import { Connection, type Home, KEEP_ALIVE } from './connection.js';
import { Dialer, type Route } from './dialer.js';

/** The frontier takes hosts in turn, so with fewer than there are hosts no connection would be used twice. */
const MOST_IDLE = 1024;

/** A run's connections. An origin without one leaves nothing behind, and the unused ones are bounded in number. */
export class Pool implements Home {
  readonly dialer: Dialer;
  readonly options: Settings;
  readonly #byRoute: Map<string, Connection[]> = new Map();
  /** Oldest first. */
  readonly #all: Set<Connection> = new Set();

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
      this.#makeRoom();
      connection = new Connection(key, route, this);
      this.#all.add(connection);
      this.#byRoute.set(key, [...(this.#byRoute.get(key) ?? []), connection]);
    }
    connection.users++;
    clearTimeout(connection.expiry);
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
  }

  closed(connection: Connection): void {
    const others = this.#byRoute.get(connection.key)?.filter((each) => each !== connection) ?? [];
    if (others.length > 0) this.#byRoute.set(connection.key, others);
    else this.#byRoute.delete(connection.key);
    this.#all.delete(connection);
  }

  close(): void {
    for (const connection of this.#all) connection.close();
  }

  #makeRoom(): void {
    const most = this.options.concurrency + MOST_IDLE;
    for (const connection of this.#all) {
      if (this.#all.size < most) return;
      if (connection.users === 0) connection.close();
    }
  }
}
