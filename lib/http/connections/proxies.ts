import { BlockList, isIP } from 'node:net';
import { SilklineError } from '../../base/error.js';
import type { Log } from '../../base/log.js';
import { parseUrl, withoutBrackets } from '../../base/url.js';
import type { DownloadOptions } from '../../model/download-options.js';
import { credentialsOf } from '../hop.js';
import { ProxyRotation } from './proxy-rotation.js';

export interface ProxyServer {
  /** Identifies the proxy in the pool. It includes the credentials, so it must never be shown. */
  readonly key: string;
  /** The name for messages, without credentials. */
  readonly name: string;
  readonly kind: 'http' | 'https' | 'socks';
  readonly host: string;
  readonly port: number;
  readonly credentials: [username: string, password: string] | undefined;
}

const PORTS: Readonly<Record<ProxyServer['kind'], number>> = { http: 80, https: 443, socks: 1080 };

function parseProxy(text: string, source: string): ProxyServer {
  const url = parseUrl(text.includes('://') ? text.trim() : `http://${text.trim()}`);
  const kind = /^(https?|socks)(?:5h?)?:$/.exec(url?.protocol ?? '')?.[1] as ProxyServer['kind'] | undefined;
  if (!url?.hostname || !kind || (url.pathname + url.search + url.hash).includes('@')) {
    // Do not include the text in the message: the password cannot be redacted from a URL that does not parse.
    const form = 'an http://, https:// or socks5:// URL, with any # / ? or @ in its password percent-encoded';
    throw new SilklineError('INVALID_OPTION', `${source} must be ${form}.`);
  }
  return {
    key: url.href,
    name: `${url.protocol}//${url.host}`,
    kind,
    host: withoutBrackets(url.hostname),
    port: Number(url.port) || PORTS[kind],
    credentials: url.username || url.password ? credentialsOf(url) : undefined,
  };
}

function inSubnet(address: string, network: string, bits: number): boolean {
  const version = isIP(address);
  if (version === 0 || version !== isIP(network) || bits > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const list = new BlockList();
  list.addSubnet(network, bits, family);
  return list.check(address, family);
}

/** Whether a NO_PROXY list covers an origin: `*`, a domain with its subdomains, `host:port`, or a subnet. */
export function isExempt(origin: string, list: string): boolean {
  const url = new URL(origin);
  const host = withoutBrackets(url.hostname);
  const port = url.port || (url.protocol === 'https:' ? '443' : '80');
  return (list.toLowerCase().match(/[^\s,]+/g) ?? []).some((entry) => {
    const [, network, bits] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
    if (network) return inSubnet(host, network, Number(bits));
    const [, name = entry, entryPort = port] = (isIP(entry) ? undefined : /^(.+):(\d+)$/.exec(entry)) ?? [];
    const domain = withoutBrackets(name).replace(/^\*?\./, '');
    return entryPort === port && (domain === '*' || host === domain || host.endsWith(`.${domain}`));
  });
}

/** Chooses each request's proxy from the `proxy` option (in turn for a list), or else from the environment. */
export class Proxies {
  readonly rotation: ProxyRotation;
  readonly #http: string | undefined;
  readonly #https: string | undefined;
  readonly #noProxy: string | undefined;

  constructor(option: DownloadOptions['proxy'], env: NodeJS.ProcessEnv, log: Log) {
    this.rotation = new ProxyRotation((text) => parseProxy(text, 'The option "proxy"').name, log);
    const read = (name: string): string | undefined => env[name] || env[name.toUpperCase()] || undefined;
    this.#http = read('http_proxy') ?? read('all_proxy');
    this.#https = read('https_proxy') ?? read('all_proxy');
    this.#noProxy = read('no_proxy');
    // Validate the list now, so that a mistake is reported before the first request.
    for (const text of [option || []].flat()) parseProxy(text, 'The option "proxy"');
  }

  /** `option` is the one proxy that `rotation` has chosen, if the user gave a list. */
  choose(origin: string, option: string | false | undefined): ProxyServer | undefined {
    if (option === false) return undefined;
    if (option !== undefined) return parseProxy(option, 'The option "proxy"');
    const secure = origin.startsWith('https:');
    const text = secure ? this.#https : this.#http;
    if (!text || (this.#noProxy && isExempt(origin, this.#noProxy))) return undefined;
    return parseProxy(text, secure ? 'HTTPS_PROXY' : 'HTTP_PROXY');
  }
}
