import type { IncomingHttpHeaders } from 'node:http';
import { isIP, type Socket } from 'node:net';
import { SilklineError } from '../../base/error.js';
import { NetworkError } from '../failures.js';
import { basic } from '../hop.js';
import type { ProxyServer } from './proxies.js';

const LONGEST_REPLY: number = 64 * 1024;

const SOCKS_FAULTS: readonly string[] = [
  'general failure',
  'not allowed by its rules',
  'network unreachable',
  'host unreachable',
  'connection refused',
  'time ran out',
];

function refused(proxy: ProxyServer, why: string): SilklineError {
  return new NetworkError('PROXY_FAILED', `The proxy ${proxy.name} opened no tunnel: ${why}.`);
}

export function unauthorized(proxy: ProxyServer): SilklineError {
  const fault = proxy.credentials ? 'refused the name and password' : 'wants a name and password in its URL';
  return new SilklineError('PROXY_AUTH', `The proxy ${proxy.name} ${fault}.`);
}

/** Whether an answer to a forwarded request is the proxy's refusal of the login, and not the site's. */
export function refusesLogin(status: number, { server, via }: IncomingHttpHeaders): boolean {
  // tinyproxy answers a wrong password with 401. It signs its own pages, and adds `Via` to those of a site.
  return status === 407 || (status === 401 && !via && /^tinyproxy\b/i.test(String(server)));
}

/** Sends a message, and reads until `isWhole` accepts the reply. */
function ask(
  socket: Socket,
  proxy: ProxyServer,
  message: Buffer,
  isWhole: (reply: Buffer) => boolean,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let reply = Buffer.alloc(0);
    const closed = (): void => reject(refused(proxy, 'it closed the connection'));
    const read = (): void => {
      for (let bytes = socket.read(); bytes; bytes = socket.read()) reply = Buffer.concat([reply, bytes]);
      if (reply.length > LONGEST_REPLY) reject(refused(proxy, 'its answer has no end'));
      if (!isWhole(reply)) return;
      socket.off('readable', read).off('close', closed);
      resolve(reply);
    };
    socket.on('readable', read).on('close', closed).write(message);
  });
}

async function httpTunnel(socket: Socket, proxy: ProxyServer, host: string, port: number): Promise<void> {
  const target = `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
  const login = proxy.credentials ? `Proxy-Authorization: ${basic(...proxy.credentials)}\r\n` : '';
  const message = Buffer.from(`CONNECT ${target} HTTP/1.1\r\nHost: ${target}\r\n${login}\r\n`);
  const reply = await ask(socket, proxy, message, (bytes) => /\n\r?\n/.test(bytes.toString('latin1')));
  const status = /^HTTP\S* +(\d{3})/.exec(reply.toString('latin1'))?.[1];
  if (status === '407' || status === '401') throw unauthorized(proxy);
  if (!status?.startsWith('2'))
    throw refused(proxy, status ? `it answered ${status}` : 'it does not speak HTTP');
}

function withLength(text: string): number[] {
  const bytes = Buffer.from(text);
  if (bytes.length <= 255) return [bytes.length, ...bytes];
  throw new SilklineError('PROXY_FAILED', 'SOCKS takes no name or password longer than 255 bytes.');
}

function isWholeSocksReply(reply: Buffer): boolean {
  if (reply.length >= 2 && reply[1] !== 0) return true;
  const address = reply[3] === 3 ? 1 + (reply[4] ?? 0) : reply[3] === 4 ? 16 : 4;
  return reply.length >= 6 + address;
}

/** RFC 1928, with the login of RFC 1929. The proxy looks the name up. */
async function socksTunnel(socket: Socket, proxy: ProxyServer, host: string, port: number): Promise<void> {
  const say = (bytes: number[], isWhole = (reply: Buffer): boolean => reply.length >= 2): Promise<Buffer> =>
    ask(socket, proxy, Buffer.from(bytes), isWhole);
  const [version, method] = await say(proxy.credentials ? [5, 2, 0, 2] : [5, 1, 0]);
  if (version !== 5) throw refused(proxy, 'it does not speak SOCKS5');
  if (method !== 0) {
    const login = method === 2 && proxy.credentials?.flatMap(withLength);
    if (!login || (await say([1, ...login]))[1] !== 0) throw unauthorized(proxy);
  }
  const address = isIP(host) === 4 ? [1, ...host.split('.').map(Number)] : [3, ...withLength(host)];
  const [, fault = 0] = await say([5, 1, 0, ...address, port >> 8, port & 255], isWholeSocksReply);
  if (fault !== 0) throw refused(proxy, SOCKS_FAULTS[fault - 1] ?? `fault ${fault}`);
}

/** Makes a socket to a proxy lead to `host`. */
export function openTunnel(socket: Socket, proxy: ProxyServer, host: string, port: number): Promise<void> {
  return (proxy.kind === 'socks' ? socksTunnel : httpTunnel)(socket, proxy, host, port);
}
