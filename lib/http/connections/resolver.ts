import dns from 'node:dns';
import { isIP } from 'node:net';
import { messageOf } from '../../base/error.js';
import { RecentMap } from '../../base/recent-map.js';
import type { ConnectionOptions } from '../../model/connection-options.js';
import { NetworkError } from '../failures.js';

type Addresses = readonly string[];

const CACHE_TTL = 60_000;
const MAX_HOSTS = 5000;

async function systemLookup(host: string): Promise<Addresses> {
  // Browsers resolve `*.localhost` to loopback themselves. Some system resolvers do not.
  const name = /\.localhost\.?$/.test(host) ? 'localhost' : host;
  return (await dns.promises.lookup(name, { all: true })).map(({ address }) => address);
}

/**
 * A DNS resolver with a bounded one-minute cache. Concurrent lookups of a host share one query. Failures are not
 * cached.
 */
export class Resolver {
  readonly #cache: RecentMap<{ addresses: Promise<Addresses>; until: number }> = new RecentMap(MAX_HOSTS);
  readonly #lookup: NonNullable<ConnectionOptions['lookup']>;

  constructor(lookup: ConnectionOptions['lookup']) {
    this.#lookup = lookup ?? systemLookup;
  }

  resolve(host: string): Addresses | Promise<Addresses> {
    if (isIP(host)) return [host];
    const cached = this.#cache.get(host);
    if (cached && cached.until > performance.now()) return cached.addresses;
    const addresses = this.query(host);
    this.#cache.set(host, { addresses, until: performance.now() + CACHE_TTL });
    addresses.catch(() => this.#cache.delete(host));
    return addresses;
  }

  /** Looks a host up without the cache. */
  async query(host: string): Promise<Addresses> {
    try {
      const addresses = [await this.#lookup(host)].flat().filter((address) => isIP(address));
      if (addresses.length === 0) throw new Error('it has no IP address');
      return addresses;
    } catch (cause) {
      throw new NetworkError('DNS_FAILED', `Cannot find the host ${host}: ${messageOf(cause)}`, { cause });
    }
  }
}
