import { readFileSync } from 'node:fs';
import type { Settings } from '../../model/callback.js';
import { Connection, type ConnectionOwner, KEEP_ALIVE } from './connection.js';
import { Dialer, type Route } from './dialer.js';

/**
 * The frontier rotates through the hosts. With fewer idle connections than hosts, each is evicted before it is reused.
 */
const MAX_IDLE = 1024;
/** A pool this small fits every usual limit on open files, so the limit is not looked up. */
const SMALL_POOL = 16;

/** How many files the process may have open. Only Linux tells; elsewhere the pool learns it from the first EMFILE. */
function openFileLimit(): number {
  try {
    return Number(
      /^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1] ?? Infinity,
    );
  } catch {
    return Infinity;
  }
}

/**
 * A run's connection pool. The number of idle connections is bounded, and an origin without connections uses no memory.
 */
export class Pool implements ConnectionOwner {
  readonly dialer: Dialer;
  readonly options: Settings;
  readonly #byRoute: Map<string, Connection[]> = new Map();
  /** Oldest first. */
  readonly #all: Set<Connection> = new Set();
  #maxSize: number | undefined;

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
      if (this.#all.size >= SMALL_POOL) this.#evictIdle(this.#limit);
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

  /** The process has run out of file descriptors. Closes the idle connections, and keeps fewer from now on. */
  shrink(): void {
    this.#maxSize = Math.min(this.#limit, Math.max(SMALL_POOL, this.#all.size >> 1));
    this.#evictIdle(0);
  }

  /** Half of the file descriptors are left for feeds, jobs, media and the user's code. */
  get #limit(): number {
    this.#maxSize ??= Math.min(this.options.concurrency + MAX_IDLE, openFileLimit() / 2);
    return this.#maxSize;
  }

  #evictIdle(limit: number): void {
    for (const connection of this.#all) {
      if (this.#all.size < limit) return;
      if (connection.activeDownloads === 0) connection.close();
    }
  }
}
