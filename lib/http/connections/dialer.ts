import { once } from 'node:events';
import { connect, isIP, type LookupFunction, type Socket } from 'node:net';
import { messageOf } from '../../base/error.js';
import type { ConnectionOptions } from '../../model/download-options.js';
import { NetworkError } from '../failures.js';
import { publicAmong, refusePrivateName, withoutBrackets } from './addresses.js';
import type { ProxyServer } from './proxies.js';
import { Resolver } from './resolver.js';
import { Tls } from './tls.js';
import { openTunnel } from './tunnels.js';

/** The way to an origin. */
export interface Route {
  readonly origin: string;
  readonly proxy: ProxyServer | undefined;
  /** Whether private addresses are refused. */
  readonly guarded: boolean;
}

/** Gets the socket as soon as it exists, to destroy it if the attempt is given up. It throws if that has happened. */
export type Watch = (open: () => Socket) => Socket;

/** Whether requests go to the proxy as they are, with a full URL, and not through a tunnel. */
export function isForwarded({ origin, proxy }: Route): boolean {
  return proxy !== undefined && proxy.kind !== 'socks' && origin.startsWith('http:');
}

function socketTo(host: string, port: number, addresses: readonly string[]): Socket {
  // The socket gets the very addresses that were judged, so a second DNS answer cannot differ.
  const all = addresses.map((address) => ({ address, family: isIP(address) }));
  const lookup: LookupFunction = (_host, _options, found) => process.nextTick(found, null, all);
  const choice = { host, lookup, autoSelectFamily: true, autoSelectFamilyAttemptTimeout: 1500 };
  return connect({ port, noDelay: true, ...(all.length > 1 ? choice : { host: addresses[0] }) });
}

/** Opens sockets: DNS, the address guard, a proxy's tunnel and TLS. */
export class Dialer {
  readonly resolver: Resolver;
  readonly #tls: Tls;
  readonly #http2: boolean;

  constructor(options: ConnectionOptions) {
    this.resolver = new Resolver(options.lookup);
    this.#tls = new Tls(options.tls);
    this.#http2 = options.http2;
  }

  async dial(route: Route, watch: Watch): Promise<Socket> {
    const { proxy, guarded } = route;
    const url = new URL(route.origin);
    const secure = url.protocol === 'https:';
    const host = withoutBrackets(url.hostname);
    const port = url.port === '' ? (secure ? 443 : 80) : Number(url.port);
    if (proxy && guarded) refusePrivateName(host);
    const socket = await (proxy ? this.#reachProxy(proxy, watch) : this.#reach(host, port, guarded, watch));
    if (proxy && !isForwarded(route)) await openTunnel(socket, proxy, host, port);
    return secure ? this.#tls.secure(socket, host, port, this.#http2) : socket;
  }

  async #reach(host: string, port: number, guarded: boolean, watch: Watch): Promise<Socket> {
    const found = await this.resolver.resolve(host);
    const addresses = guarded ? publicAmong(host, found) : found;
    const socket = watch(() => socketTo(host, port, addresses).on('error', () => {}));
    try {
      await once(socket, 'connect');
      return socket;
    } catch (cause) {
      throw new NetworkError('CONNECTION_FAILED', `Cannot connect to ${host}: ${messageOf(cause)}`, {
        cause,
      });
    }
  }

  async #reachProxy({ host, port, kind, name }: ProxyServer, watch: Watch): Promise<Socket> {
    try {
      const socket = await this.#reach(host, port, false, watch);
      return kind === 'https' ? await this.#tls.secure(socket, host, port, false) : socket;
    } catch (cause) {
      throw new NetworkError('PROXY_FAILED', `Cannot reach the proxy ${name}. ${messageOf(cause)}`, {
        cause,
      });
    }
  }
}
