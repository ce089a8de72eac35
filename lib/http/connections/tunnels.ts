import type { IncomingHttpHeaders } from 'node:http';
import { isIP, type Socket } from 'node:net';
import { SilklineError } from '../../base/error.js';
import { NetworkError } from '../failures.js';
import { basicAuth } from '../hop.js';
import type { ProxyServer } from './proxies.js';

const MAX_REPLY_BYTES: number = 64 * 1024;

const SOCKS_ERRORS: readonly string[] = [
  'general failure',
  'not allowed by its rules',
  'network unreachable',
  'host unreachable',
  'connection refused',
  'TTL expired',
];

function tunnelError(proxy: ProxyServer, why: string): SilklineError {
  return new NetworkError('PROXY_FAILED', `The proxy ${proxy.name} could not open a tunnel: ${why}.`);
}

export function unauthorized(proxy: ProxyServer): SilklineError {
  const problem = proxy.credentials
    ? 'rejected the user name and password'
    : 'requires a user name and password in its URL';
  return new SilklineError('PROXY_AUTH', `The proxy ${proxy.name} ${problem}.`);
}

/** Whether a response to a forwarded request is an authentication error from the proxy, and not from the site. */
export function isProxyAuthFailure(status: number, { server, via }: IncomingHttpHeaders): boolean {
  // tinyproxy answers a wrong password with 401. Its own responses name it in `Server`, and those of a site have `Via`.
  return status === 407 || (status === 401 && !via && /^tinyproxy\b/i.test(String(server)));
}

/** Sends a message, and reads until `isComplete` accepts the reply. */
function exchange(
  socket: Socket,
  proxy: ProxyServer,
  message: Buffer,
  isComplete: (reply: Buffer) => boolean,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let reply = Buffer.alloc(0);
    const closed = (): void => reject(tunnelError(proxy, 'it closed the connection'));
    const read = (): void => {
      for (let bytes = socket.read(); bytes; bytes = socket.read()) reply = Buffer.concat([reply, bytes]);
      if (reply.length > MAX_REPLY_BYTES) reject(tunnelError(proxy, 'its reply is too long'));
      if (!isComplete(reply)) return;
      socket.off('readable', read).off('close', closed);
      resolve(reply);
    };
    socket.on('readable', read).on('close', closed).write(message);
  });
}

async function httpTunnel(socket: Socket, proxy: ProxyServer, host: string, port: number): Promise<void> {
  const target = `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
  const login = proxy.credentials ? `Proxy-Authorization: ${basicAuth(...proxy.credentials)}\r\n` : '';
  const message = Buffer.from(`CONNECT ${target} HTTP/1.1\r\nHost: ${target}\r\n${login}\r\n`);
  const reply = await exchange(socket, proxy, message, (bytes) => /\n\r?\n/.test(bytes.toString('latin1')));
  const status = /^HTTP\S* +(\d{3})/.exec(reply.toString('latin1'))?.[1];
  if (status === '407' || status === '401') throw unauthorized(proxy);
  if (!status?.startsWith('2'))
    throw tunnelError(proxy, status ? `it answered ${status}` : 'it does not speak HTTP');
}

function withLength(text: string): number[] {
  const bytes = Buffer.from(text);
  if (bytes.length <= 255) return [bytes.length, ...bytes];
  throw new SilklineError(
    'PROXY_FAILED',
    'A SOCKS host name, user name or password must be at most 255 bytes.',
  );
}

function isCompleteSocksReply(reply: Buffer): boolean {
  if (reply.length >= 2 && reply[1] !== 0) return true;
  const address = reply[3] === 3 ? 1 + (reply[4] ?? 0) : reply[3] === 4 ? 16 : 4;
  return reply.length >= 6 + address;
}

/** The SOCKS5 handshake (RFC 1928) with password authentication (RFC 1929). The proxy resolves the host name. */
async function socksTunnel(socket: Socket, proxy: ProxyServer, host: string, port: number): Promise<void> {
  const send = (
    bytes: number[],
    isComplete = (reply: Buffer): boolean => reply.length >= 2,
  ): Promise<Buffer> => exchange(socket, proxy, Buffer.from(bytes), isComplete);
  const [version, method] = await send(proxy.credentials ? [5, 2, 0, 2] : [5, 1, 0]);
  if (version !== 5) throw tunnelError(proxy, 'it does not speak SOCKS5');
  if (method !== 0) {
    const login = method === 2 && proxy.credentials?.flatMap(withLength);
    if (!login || (await send([1, ...login]))[1] !== 0) throw unauthorized(proxy);
  }
  const address = isIP(host) === 4 ? [1, ...host.split('.').map(Number)] : [3, ...withLength(host)];
  const [, problem = 0] = await send([5, 1, 0, ...address, port >> 8, port & 255], isCompleteSocksReply);
  if (problem !== 0) throw tunnelError(proxy, SOCKS_ERRORS[problem - 1] ?? `SOCKS error ${problem}`);
}

/** Opens a tunnel to `host` on a socket that is connected to the proxy. */
export function openTunnel(socket: Socket, proxy: ProxyServer, host: string, port: number): Promise<void> {
  return (proxy.kind === 'socks' ? socksTunnel : httpTunnel)(socket, proxy, host, port);
}
