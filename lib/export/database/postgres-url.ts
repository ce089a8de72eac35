import { unescape as unescaped } from 'node:querystring';
import { SilklineError } from '../../base/error.js';
import { withoutBrackets } from '../../base/url.js';

/** The parameters that have an effect. Most are libpq's, and the others are the `pg` driver's own. */
const APPLIED: readonly string[] = (
  'host hostaddr port dbname user password options application_name fallback_application_name client_encoding ' +
  'connect_timeout keepalives keepalives_idle channel_binding target_session_attrs gssencmode service ' +
  'ssl sslmode requiressl sslcert sslkey sslpassword sslrootcert sslcrl sslnegotiation uselibpqcompat ' +
  'ssl_min_protocol_version ssl_max_protocol_version statement_timeout lock_timeout'
).split(' ');
/** These parameters of libpq only tune a connection, or concern Kerberos. The driver has no setting for them. */
const IGNORED: readonly string[] = (
  'keepalives_interval keepalives_count tcp_user_timeout sslcompression sslsni sslkeylogfile load_balance_hosts ' +
  'krbsrvname gsslib gssdelegation min_protocol_version max_protocol_version replication ' +
  'oauth_issuer oauth_client_id oauth_scope'
).split(' ');
/** The driver has no setting for these either, but a user may rely on them for safety, and so is told. */
export const UNSUPPORTED_PARAMETERS: readonly string[] = [
  'passfile',
  'require_auth',
  'requirepeer',
  'sslcertmode',
  'sslcrldir',
];
export const POSTGRES_PARAMETERS: readonly string[] = [...APPLIED, ...IGNORED, ...UNSUPPORTED_PARAMETERS];

const URL_PARTS: RegExp = /^\w+:\/\/(?:([^:]*)(?::(.*))?@)?([^/#]*)(?:\/([^#]*))?/s;
const HOST_AND_PORT: RegExp = /^(\[[^\]]*\]|[^:]*)(?::(\d*))?$/;

export type Parameters = Readonly<Record<string, string | undefined>>;

/** One server of a URL. Where a value is undefined, the driver takes it from the environment or uses its default. */
export interface Server {
  host: string | undefined;
  /** The value of `hostaddr`. The connection goes there, and `host` is only the name on the certificate. */
  address: string | undefined;
  port: number | undefined;
}

/** A parsed connection URL. The user, the password and the database are in `parameters`, under libpq's names. */
export interface PostgresUrl {
  servers: Server[];
  parameters: Parameters;
}

export function invalidPostgresUrl(): SilklineError {
  const message =
    'The PostgreSQL URL does not have the form postgres://user:password@host/database. ' +
    'In a password, write "/", "?", "#" and "@" as %2F, %3F, %23 and %40.';
  return new SilklineError('INVALID_TARGET', message);
}

/** Returns the value of a parameter. Throws if it is given, and is not one of `allowed`. */
export function choiceOf(
  name: string,
  value: string | undefined,
  allowed: readonly string[],
): string | undefined {
  if (!value || allowed.includes(value)) return value || undefined;
  const message = `The parameter "${name}" of the PostgreSQL URL must be one of: ${allowed.join(', ')}.`;
  throw new SilklineError('INVALID_TARGET', message);
}

function portOf(text: string | undefined): number | undefined {
  if (!text) return undefined;
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw invalidPostgresUrl();
  return Number(text);
}

/** Reads a URL as libpq does: it may name several servers, and a parameter overrides the same part of the URL. */
export function parsePostgresUrl(location: string): PostgresUrl {
  const [base = ''] = location.split('?', 1);
  const parts = URL_PARTS.exec(base);
  const listed = parts?.[3]?.split(',').map((each) => HOST_AND_PORT.exec(each));
  if (!parts || !listed || listed.includes(null)) throw invalidPostgresUrl();
  const [user, password, , dbname] = parts.slice(1).map((part) => (part ? unescaped(part) : undefined));
  const given = [...new URLSearchParams(location.slice(base.length))].filter(([, value]) => value !== '');
  const parameters: Parameters = { user, password, dbname, ...Object.fromEntries(given) };
  choiceOf('gssencmode', parameters.gssencmode, ['disable', 'prefer']);
  if (parameters.service) {
    const message =
      'A PostgreSQL feed cannot read a "service" file. Write the host, database and user in the URL.';
    throw new SilklineError('INVALID_TARGET', message);
  }
  const hosts =
    parameters.host?.split(',') ?? listed.map((each) => unescaped(withoutBrackets(each?.[1] ?? '')));
  const ports = parameters.port?.split(',') ?? listed.map((each) => each?.[2]);
  const addresses = parameters.hostaddr?.split(',') ?? [];
  const servers = Array.from({ length: Math.max(hosts.length, addresses.length) }, (_, index) => ({
    host: hosts[index] || undefined,
    address: addresses[index] || undefined,
    port: portOf(ports[ports.length === 1 ? 0 : index]),
  }));
  return { servers, parameters };
}
