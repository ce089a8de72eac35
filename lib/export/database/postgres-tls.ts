import { readFileSync } from 'node:fs';
import { type ConnectionOptions, checkServerIdentity, type SecureVersion } from 'node:tls';
import { messageOf, SilklineError } from '../../base/error.js';
import { choiceOf, type Parameters } from './postgres-url.js';

/**
 * One way to connect, from the safest to the least safe. `full` verifies the certificate's authority and its host name,
 * `authority` verifies only the authority, `encrypted` verifies nothing, and `plain` uses no TLS.
 */
export type Security = 'full' | 'authority' | 'encrypted' | 'plain';

/** What a URL's `sslmode` permits. */
export interface TlsPlan {
  /** The ways to try, in order. */
  ways: readonly Security[];
  /** What to tell the user if the server's certificate is refused. */
  advice: string | undefined;
  /** Returns the driver's `ssl` setting. `name` replaces the host that the certificate must name. */
  optionsFor(way: Security, name: string | undefined): ConnectionOptions | false;
}

/**
 * The ways of each mode, without and with `sslrootcert`. A mode accepts the servers that it accepts in libpq, but begins
 * with a full verification. A given authority is never ignored.
 */
const WAYS: Readonly<Record<string, readonly [readonly Security[], readonly Security[]]>> = {
  disable: [['plain'], ['plain']],
  allow: [
    ['full', 'plain', 'encrypted'],
    ['full', 'authority'],
  ],
  prefer: [
    ['full', 'encrypted', 'plain'],
    ['full', 'authority'],
  ],
  require: [
    ['full', 'encrypted'],
    ['full', 'authority'],
  ],
  // Anyone can get a certificate from a public authority, so without `sslrootcert` the name must be verified too.
  'verify-ca': [['full'], ['full', 'authority']],
  'verify-full': [['full'], ['full']],
  'no-verify': [['encrypted'], ['encrypted']],
};
/** The values of the driver's own parameter `ssl`. */
const MODE_OF_SSL: Readonly<Record<string, string>> = {
  true: 'verify-full',
  1: 'verify-full',
  false: 'disable',
  0: 'disable',
  'no-verify': 'no-verify',
};
const UNVERIFIED_ADVICE =
  'Give its certificate authority with sslrootcert=<file>, or add uselibpqcompat=true to accept any certificate, as psql does';
const VERSIONS: readonly string[] = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'];

function readPem(name: string, file: string | undefined): string | undefined {
  try {
    return file ? readFileSync(file, 'utf8') : undefined;
  } catch (cause) {
    const message = `Cannot read the file of the parameter "${name}": ${messageOf(cause)}`;
    throw new SilklineError('INVALID_TARGET', message, { cause });
  }
}

/** Returns the mode that the URL or the environment asks for, or undefined if they ask for none. */
function modeOf(parameters: Parameters): string | undefined {
  const { sslmode, sslcert, sslkey, sslrootcert, sslnegotiation, requiressl } = parameters;
  if (sslmode) return choiceOf('sslmode', sslmode, Object.keys(WAYS));
  if (sslcert || sslkey || sslrootcert) return 'verify-full';
  const ssl = choiceOf('ssl', parameters.ssl, Object.keys(MODE_OF_SSL));
  if (ssl) return MODE_OF_SSL[ssl];
  if (sslnegotiation === 'direct') return 'verify-full';
  return requiressl === '1' ? 'require' : choiceOf('sslmode', process.env.PGSSLMODE, Object.keys(WAYS));
}

export function tlsPlanOf(parameters: Parameters): TlsPlan {
  const mode = modeOf(parameters);
  const file = (name: string): string | undefined =>
    mode === 'disable' ? undefined : (parameters[name] ?? process.env[`PG${name.toUpperCase()}`]);
  const version = (name: string): SecureVersion | undefined =>
    choiceOf(name, parameters[name], VERSIONS) as SecureVersion | undefined;
  const usesSystemRoots = file('sslrootcert') === 'system';
  const settings: ConnectionOptions = {
    ca: usesSystemRoots ? undefined : readPem('sslrootcert', file('sslrootcert')),
    cert: readPem('sslcert', file('sslcert')),
    key: readPem('sslkey', file('sslkey')),
    crl: readPem('sslcrl', file('sslcrl')),
    passphrase: parameters.sslpassword,
    minVersion: version('ssl_min_protocol_version'),
    maxVersion: version('ssl_max_protocol_version'),
  };
  const ofMode = mode && WAYS[usesSystemRoots ? 'verify-full' : mode]?.[settings.ca ? 1 : 0];
  // libpq's default is `prefer`. A user who asked for nothing needs no verification, and no warning that it failed.
  let ways: readonly Security[] = ofMode || ['encrypted', 'plain'];
  // Released programs rely on a bare `require` to refuse a forged server. So libpq's weaker meaning must be asked for.
  const staysVerified =
    mode === 'require' && ways.includes('encrypted') && parameters.uselibpqcompat !== 'true';
  if (staysVerified) ways = ['full'];
  return {
    advice: staysVerified ? UNVERIFIED_ADVICE : undefined,
    ways: parameters.sslnegotiation === 'direct' ? ways.filter((way) => way !== 'plain') : ways,
    optionsFor(way, name): ConnectionOptions | false {
      if (way === 'plain') return false;
      if (way === 'encrypted') return { ...settings, rejectUnauthorized: false };
      return {
        ...settings,
        checkServerIdentity: (host, certificate) =>
          way === 'full' ? checkServerIdentity(name ?? host, certificate) : undefined,
      };
    },
  };
}
