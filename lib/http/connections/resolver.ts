import dns from 'node:dns';
import { isIP } from 'node:net';
import { messageOf } from '../../base/error.js';
import { RecentMap } from '../../base/recent-map.js';
import type { ConnectionOptions } from '../../model/download-options.js';
import { NetworkError } from '../failures.js';

type Addresses = readonly string[];

const KEEP_FOR = 60_000;
const MOST_HOSTS = 5000;

async function askSystem(host: string): Promise<Addresses> {
  // Browsers answer for these themselves, and not every system does.
  const name = /\.localhost\.?$/.test(host) ? 'localhost' : host;
  return (await dns.promises.lookup(name, { all: true })).map(({ address }) => address);
}

/** Finds addresses, and remembers a bounded number of them for a minute. Failures are not remembered. */
export class Resolver {
  readonly #known: RecentMap<{ addresses: Promise<Addresses>; until: number }> = new RecentMap(MOST_HOSTS);
  readonly #lookup: NonNullable<ConnectionOptions['lookup']>;

  constructor(lookup: ConnectionOptions['lookup']) {
    this.#lookup = lookup ?? askSystem;
  }

  resolve(host: string): Addresses | Promise<Addresses> {
    if (isIP(host)) return [host];
    const known = this.#known.get(host);
    if (known && known.until > performance.now()) return known.addresses;
    const addresses = this.#ask(host);
    this.#known.set(host, { addresses, until: performance.now() + KEEP_FOR });
    addresses.catch(() => this.#known.delete(host));
    return addresses;
  }

  async #ask(host: string): Promise<Addresses> {
    try {
      const addresses = [await this.#lookup(host)].flat().filter((address) => isIP(address));
      if (addresses.length === 0) throw new Error('it has no IP address');
      return addresses;
    } catch (cause) {
      throw new NetworkError('DNS_FAILED', `Cannot find the host ${host}: ${messageOf(cause)}`, { cause });
    }
  }
}
