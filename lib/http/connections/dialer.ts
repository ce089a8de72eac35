import { once } from 'node:events';
import { connect, isIP, type LookupFunction, type Socket } from 'node:net';
import { messageOf } from '../../base/error.js';
import { withoutBrackets } from '../../base/url.js';
import type { ConnectionOptions } from '../../model/connection-options.js';
import { NetworkError } from '../failures.js';
import { publicAmong, refusePrivateName } from './addresses.js';
import type { ProxyServer } from './proxies.js';
import { Resolver } from './resolver.js';
import { Tls } from './tls.js';
import { openTunnel } from './tunnels.js';

/** How to connect to an origin. */
export interface Route {
  readonly origin: string;
  readonly proxy: ProxyServer | undefined;
  /** Whether private addresses are refused. */
  readonly publicOnly: boolean;
}

/**
 * Calls `open` and records the socket, so that a cancelled attempt can destroy it. Throws if the attempt is already
 * cancelled.
 */
export type SocketTracker = (open: () => Socket) => Socket;

/** Whether requests go to the proxy with an absolute URL, instead of through a tunnel. */
export function isForwarded({ origin, proxy }: Route): boolean {
  return proxy !== undefined && proxy.kind !== 'socks' && origin.startsWith('http:');
}

function socketTo(host: string, port: number, addresses: readonly string[]): Socket {
  // Connect to exactly the addresses that were checked. A second DNS lookup could return a private one (DNS rebinding).
  const all = addresses.map((address) => ({ address, family: isIP(address) }));
  const lookup: LookupFunction = (_host, _options, found) => process.nextTick(found, null, all);
  const dualStack = { host, lookup, autoSelectFamily: true, autoSelectFamilyAttemptTimeout: 1500 };
  return connect({ port, noDelay: true, ...(all.length > 1 ? dualStack : { host: addresses[0] }) });
}

/** Opens sockets: DNS, the address guard, a proxy's tunnel and TLS. */
export class Dialer {
  readonly resolver: Resolver;
  readonly #tls: Tls;

  constructor(options: ConnectionOptions) {
    this.resolver = new Resolver(options.lookup);
    this.#tls = new Tls(options.tls);
  }

  async dial(route: Route, track: SocketTracker, offerHttp2: boolean): Promise<Socket> {
    const { proxy, publicOnly } = route;
    const url = new URL(route.origin);
    const secure = url.protocol === 'https:';
    const host = withoutBrackets(url.hostname);
    const port = url.port === '' ? (secure ? 443 : 80) : Number(url.port);
    if (proxy && publicOnly) refusePrivateName(host);
    const socket = await (proxy
      ? this.#connectToProxy(proxy, track)
      : this.#connect(host, port, publicOnly, track));
    if (proxy && !isForwarded(route)) await openTunnel(socket, proxy, host, port);
    return secure ? this.#tls.secure(socket, host, port, offerHttp2) : socket;
  }

  async #connect(host: string, port: number, publicOnly: boolean, track: SocketTracker): Promise<Socket> {
    const found = await this.resolver.resolve(host);
    const addresses = publicOnly ? publicAmong(host, found) : found;
    const socket = track(() => socketTo(host, port, addresses).on('error', () => {}));
    try {
      await once(socket, 'connect');
      return socket;
    } catch (cause) {
      throw new NetworkError('CONNECTION_FAILED', `Cannot connect to ${host}: ${messageOf(cause)}`, {
        cause,
      });
    }
  }

  async #connectToProxy({ host, port, kind, name }: ProxyServer, track: SocketTracker): Promise<Socket> {
    try {
      const socket = await this.#connect(host, port, false, track);
      return kind === 'https' ? await this.#tls.secure(socket, host, port, false) : socket;
    } catch (cause) {
      throw new NetworkError('PROXY_FAILED', `Cannot reach the proxy ${name}. ${messageOf(cause)}`, {
        cause,
      });
    }
  }
}
