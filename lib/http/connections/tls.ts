import { constants } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { isIP, type Socket } from 'node:net';
import { connect, createSecureContext, rootCertificates, type SecureContext } from 'node:tls';
import { codeOf, messageOf, SilklineError, wrapError } from '../../base/error.js';
import { RecentMap } from '../../base/recent-map.js';
import type { TlsOptions } from '../../model/connection-options.js';
import { NetworkError } from '../failures.js';

function pemOf(name: string, given: string | Uint8Array | undefined): string | undefined {
  if (given === undefined) return undefined;
  const isPath = typeof given === 'string' && !given.includes('-----BEGIN');
  const bytes = isPath ? readFileSync(given) : Buffer.from(given);
  const text = bytes.toString().replace(/^\uFEFF/, '');
  if (text.includes('-----BEGIN')) return text;
  throw new Error(`"${name}" is not in PEM form`);
}

function contextFor({ ca, cert, key }: TlsOptions): SecureContext {
  try {
    const extraCa = pemOf('ca', ca);
    const trusted = extraCa === undefined ? undefined : [...rootCertificates, extraCa];
    // Browsers still connect to servers without secure renegotiation, and OpenSSL 3 does not.
    const secureOptions = constants.SSL_OP_LEGACY_SERVER_CONNECT;
    return createSecureContext({
      secureOptions,
      ca: trusted,
      cert: pemOf('cert', cert),
      key: pemOf('key', key),
    });
  } catch (error) {
    throw wrapError(error, 'INVALID_OPTION', 'Cannot use the option "tls"');
  }
}

function handshakeFailure(host: string, cause: unknown): SilklineError {
  const code = codeOf(cause) ?? '';
  if (/^E[A-Z]+$/.test(code) && code !== 'EPROTO') {
    return new NetworkError('CONNECTION_FAILED', `Cannot connect to ${host}: ${messageOf(cause)}`, { cause });
  }
  const why = code.startsWith('ERR_SSL_')
    ? `${code}.`
    : `${messageOf(cause)}. To trust it, set "tls" to { ca } or { verify: false }.`;
  return new SilklineError('TLS_FAILED', `Cannot make a secure connection to ${host}: ${why}`, { cause });
}

/** A run's TLS settings, and a session cache that lets later connections skip the full handshake. */
export class Tls {
  readonly #options: TlsOptions;
  readonly #sessions: RecentMap<Buffer> = new RecentMap(256);
  #context: SecureContext | undefined;

  constructor(options: TlsOptions) {
    this.#options = options;
    // Load the files now, so that a missing one is reported before the first request.
    if (options.ca ?? options.cert ?? options.key) this.#context = contextFor(options);
  }

  async secure(socket: Socket, host: string, port: number, http2: boolean): Promise<Socket> {
    const key = `${host}:${port}`;
    this.#context ??= contextFor(this.#options);
    const secured = connect({
      socket,
      host,
      servername: isIP(host) ? undefined : host.replace(/\.$/, ''),
      secureContext: this.#context,
      session: this.#sessions.get(key),
      rejectUnauthorized: this.#options.verify !== false,
      ALPNProtocols: http2 ? ['h2', 'http/1.1'] : ['http/1.1'],
    });
    secured.on('session', (session) => this.#sessions.set(key, session)).on('error', () => {});
    try {
      await once(secured, 'secureConnect');
      return secured;
    } catch (error) {
      this.#sessions.delete(key);
      throw handshakeFailure(host, error);
    }
  }
}
