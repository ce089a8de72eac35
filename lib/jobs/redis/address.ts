import { readFileSync } from 'node:fs';
import { createSecureContext, type SecureContext } from 'node:tls';
import { messageOf, SilklineError } from '../../base/error.js';
import { didYouMeanOneOf } from '../../base/nearest.js';
import { MAX_TIMEOUT } from '../../base/timer.js';
import { parseUrl, withoutBrackets } from '../../base/url.js';

interface Tls {
  servername?: string;
  secureContext?: SecureContext;
}

/** The parts of a job's `redis://` URL. */
export interface Address {
  server: { host: string; port: number; username?: string; password?: string; tls?: Tls };
  database: number;
  /** The server and the database, without credentials. */
  label: string;
  /** The job's name, if the URL gives one. */
  name: string | undefined;
  /** How long an unresponsive worker keeps its requests, its host slots and its lease on `start`. */
  lease: number;
  /** How long a worker waits for Redis to come back. */
  patience: number;
}

const TLS_FILES: readonly string[] = ['ca', 'cert', 'key'];
const PARAMETERS: readonly string[] = ['name', 'lease', 'patience', ...TLS_FILES];

/** The message omits the URL, because a password cannot be reliably removed from a malformed one. */
function invalid(problem: string): SilklineError {
  return new SilklineError('INVALID_OPTION', `The job's Redis URL ${problem}`);
}

function malformed(): SilklineError {
  return invalid(
    'is not of the form redis://user:password@host:6379/0?name=shop. Percent-encode characters such as / ? # % in a password.',
  );
}

function decoded(text: string): string | undefined {
  try {
    return decodeURIComponent(text) || undefined;
  } catch {
    throw malformed();
  }
}

function duration(query: URLSearchParams, name: string, min: number, fallback: number): number {
  const text = query.get(name);
  if (text === null) return fallback;
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= MAX_TIMEOUT) return Number(text);
  throw invalid(`needs "${name}" to be a whole number of milliseconds from ${min} to ${MAX_TIMEOUT}.`);
}

function pemFile(query: URLSearchParams, name: string): string | undefined {
  const path = query.get(name);
  if (path === null) return undefined;
  const text = readFileSync(path, 'utf8').replace(/^\uFEFF/, '');
  if (!text.includes('-----BEGIN')) throw new Error(`"${name}" is not in PEM form`);
  return text;
}

function tlsOf({ protocol, searchParams: query }: URL, host: string): Tls | undefined {
  const given = TLS_FILES.find((name) => query.has(name));
  if (protocol !== 'rediss:') {
    if (given) throw invalid(`has "${given}", which is for TLS. Begin the URL with rediss://.`);
    return undefined;
  }
  const servername = /:|^[\d.]+$/.test(host) ? undefined : host;
  if (!given) return { servername };
  if (query.has('key') && !query.has('cert')) throw invalid('has a "key" but no "cert". Give both.');
  try {
    const [ca, cert, key = cert] = TLS_FILES.map((name) => pemFile(query, name));
    return { servername, secureContext: createSecureContext({ ca, cert, key }) };
  } catch (error) {
    throw invalid(`names a file in "ca", "cert" or "key" that cannot be used: ${messageOf(error)}.`);
  }
}

export function parseAddress(text: string): Address {
  const url = parseUrl(text.trim());
  // An "@" after the path means that a "?" or "#" in the password was not encoded.
  const misplacedAt = url && `${url.search}${url.hash}`.includes('@');
  if (!url?.hostname || misplacedAt || url.hash || !/^(\/\d{0,5})?$/.test(url.pathname)) throw malformed();
  const query = url.searchParams;
  for (const key of query.keys()) {
    if (!PARAMETERS.includes(key))
      throw invalid(`has no parameter "${key}".${didYouMeanOneOf(key, PARAMETERS)}`);
  }
  if (query.get('name') === '') throw invalid('has an empty "name". Give one, or leave it out.');
  const host = withoutBrackets(url.hostname);
  const port = Number(url.port || 6379);
  const database = Number(url.pathname.slice(1));
  return {
    server: {
      host,
      port,
      username: decoded(url.username),
      password: decoded(url.password),
      tls: tlsOf(url, host),
    },
    database,
    label: `${url.protocol}//${url.hostname}:${port}${database ? `/${database}` : ''}`,
    name: query.get('name') ?? undefined,
    lease: duration(query, 'lease', 200, 10_000),
    patience: duration(query, 'patience', 0, 600_000),
  };
}
