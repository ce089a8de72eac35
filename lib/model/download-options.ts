import { type Check, check, is, isRecord } from '../base/check.js';
import { encodingFor } from '../base/encoding.js';
import { version } from '../base/load.js';
import { type ArchiveOptions, archiveSpecs } from './archive-options.js';
import { type OptionSpec, type OptionSpecs, option } from './option-spec.js';

export const REFERRER_POLICIES = [
  'no-referrer',
  'no-referrer-when-downgrade',
  'origin',
  'origin-when-cross-origin',
  'same-origin',
  'strict-origin',
  'strict-origin-when-cross-origin',
  'unsafe-url',
] as const;

export interface BasicAuth {
  username: string;
  password: string;
  /** The one host that gets them, with or without a port. By default that of the first request. */
  host?: string;
}

export interface TlsOptions {
  /** Authorities to trust beside the usual ones: PEM text, or the path of a PEM file. */
  ca?: string | Uint8Array;
  /** `false` accepts any certificate. */
  verify?: boolean;
  /** A client certificate: PEM text, or the path of a PEM file. */
  cert?: string | Uint8Array;
  /** The key of `cert`. */
  key?: string | Uint8Array;
}

export interface AutoThrottleOptions {
  /** The delay before anything has been measured. By default 1,000. */
  startDelay?: number;
  /** The longest delay. By default 60,000. */
  maxDelay?: number;
  /** Milliseconds between changes of concurrency. By default 1,000. */
  checkPeriod?: number;
  /** Logs each step. */
  debug?: boolean;
}

/** Options of the downloader that a single request may override. Those that are functions are in `DownloadHooks`. */
export interface DownloadOptions {
  userAgent: string;
  /** The Referer policy for links from pages that state none. */
  referrerPolicy: (typeof REFERRER_POLICIES)[number];
  /** Milliseconds for one whole download. */
  timeout: number;
  /** Milliseconds without a byte. Time that a hook or a sink holds the download does not count. */
  idleTimeout: number;
  /** The largest body, after decompression. */
  maxBytes: number;
  /** Logs a warning for a larger body. */
  warnBytes: number;
  /** Drops 2xx answers of any other type, such as `['text/html', 'image/*']`, before their body is read. */
  contentTypes: readonly string[] | undefined;
  /** Whether robots.txt is obeyed. */
  robots: boolean;
  /** The name to look for in robots.txt. By default the product in `userAgent`. */
  robotsAgent: string | undefined;
  /** How often a request is tried again. */
  retries: number;
  /** Milliseconds before the first retry; each later one waits twice as long, up to a minute. */
  retryDelay: number;
  /** The statuses that are tried again. */
  retryStatus: readonly number[];
  /** The longest chain of redirects. With 0 a redirect is the answer. */
  maxRedirects: number;
  /** A meta refresh or `Refresh` header is followed if it waits no longer than this; `false` follows none. */
  metaRefresh: number | false;
  /** Whether the session's cookies are sent and kept. */
  cookies: boolean;
  /** Basic authentication for one host. */
  auth: BasicAuth | undefined;
  /** An http, https or socks5 URL, or several to take in turn. `false` ignores the environment's proxies. */
  proxy: string | readonly string[] | false | undefined;
  /** Lets links and redirects lead to loopback, private and link-local addresses. */
  allowPrivateAddresses: boolean;
  /** `false` passes the `cache` by; `refresh` fetches anew and keeps the answer. */
  useCache: boolean | 'refresh';
  /** Statuses outside 2xx that go to the callback instead of `onError`; `true` for all. */
  acceptStatus: boolean | readonly number[];
  /** Reads the body in this encoding, whatever the page declares. */
  encoding: string | undefined;
  /** Lets requests leave `allowedDomains`. */
  offsite: boolean;
}

/** Options of the downloader that hold for the whole run. */
export interface ConnectionOptions extends ArchiveOptions {
  /** Headers for every request. `Authorization` and `Cookie` go only to hosts that you named. */
  headers: Readonly<Record<string, string>>;
  /** Milliseconds to find a host, connect to it and agree on TLS. */
  connectTimeout: number;
  tls: TlsOptions;
  /** Uses HTTP/2 with the https servers that offer it. */
  http2: boolean;
  /** Gives a host's IP addresses, in place of the system's resolver. */
  lookup: ((host: string) => readonly string[] | Promise<readonly string[]>) | undefined;
  /** Hosts with one IP address share one `perHost` and `delay`. */
  groupByIp: boolean;
  /** Finds each host's pace from its latency. */
  autoThrottle: boolean | AutoThrottleOptions;
  /** The longest pause that a `Retry-After` header can cause. */
  maxRetryAfter: number;
  /** The longest delay that a `Crawl-delay` line can cause. */
  maxCrawlDelay: number;
  /** A folder that keeps answers, so that later runs need not fetch them. */
  cache: string | undefined;
  /** `always` keeps every answer until `cacheExpiry`; `rfc9111` does as the headers say, and revalidates. */
  cachePolicy: 'always' | 'rfc9111';
  /** Milliseconds after which a kept answer is too old. */
  cacheExpiry: number;
}

function shapeWith(required: readonly string[], fields: Record<string, Check>): Check {
  const test = (value: unknown): boolean => isRecord(value) && required.every((name) => name in value);
  return { ...is.shape(fields), test };
}

function secret(wanted: Check): Check {
  return { ...wanted, secret: true };
}

const off: Check = is.oneOf(false);
const bytes: Check = check('bytes', (value) => value instanceof Uint8Array);
const proxyList: Check = check(
  'a list of them that is not empty',
  (value) => Array.isArray(value) && value.length > 0 && value.every(is.name.test),
);
const pem: Check = is.either(is.name, bytes);
const mediaType: Check = check(
  'a media type such as "text/html" or "image/*"',
  (value) => typeof value === 'string' && /^[\w.+*-]+\/[\w.+*-]+$/.test(value),
);

const encoding: Check = check(
  'the name of an encoding, such as "windows-1252"',
  (value) => typeof value === 'string' && encodingFor(value) !== undefined,
);

export const downloadSpecs: OptionSpecs<DownloadOptions> = {
  userAgent: option(is.name, `Silkline/${version}`),
  referrerPolicy: option(is.oneOf(...REFERRER_POLICIES), 'strict-origin-when-cross-origin'),
  timeout: option(is.duration, 180_000),
  idleTimeout: option(is.duration, Infinity),
  maxBytes: option(is.positive, 64 * 1024 * 1024),
  warnBytes: option(is.positive, 32 * 1024 * 1024),
  contentTypes: option(is.arrayOf(mediaType), undefined),
  robots: option(is.boolean, true),
  robotsAgent: option(is.name, undefined),
  retries: option(is.count, 2),
  retryDelay: option(is.duration, 250),
  retryStatus: option(is.arrayOf(is.positive), [408, 429, 500, 502, 503, 504, 522, 524]),
  maxRedirects: option(is.count, 20),
  metaRefresh: option(is.either(is.duration, off), 10_000),
  cookies: option(is.boolean, true),
  auth: option(
    secret(shapeWith(['username', 'password'], { username: is.string, password: is.string, host: is.name })),
    undefined,
  ),
  proxy: option(secret(is.either(is.name, proxyList, off)), undefined),
  allowPrivateAddresses: option(is.boolean, false),
  useCache: option(is.oneOf(true, false, 'refresh'), true),
  acceptStatus: option(is.either(is.boolean, is.arrayOf(is.positive)), false),
  encoding: option(encoding, undefined),
  offsite: option(is.boolean, false),
};

/** The specs of `DownloadHooks`. */
export const hookSpecs: Record<'onHeaders' | 'onChunk' | 'retryIf', OptionSpec<undefined>> = {
  onHeaders: option(is.function, undefined),
  onChunk: option(is.function, undefined),
  retryIf: option(is.function, undefined),
};

export const connectionSpecs: OptionSpecs<ConnectionOptions> = {
  headers: option(secret(is.recordOf(is.string)), {}),
  connectTimeout: option(is.duration, 30_000),
  tls: option(secret(is.shape({ ca: pem, verify: is.boolean, cert: pem, key: pem })), {}),
  http2: option(is.boolean, false),
  lookup: option(is.function, undefined),
  groupByIp: option(is.boolean, false),
  autoThrottle: option(
    is.either(
      is.boolean,
      is.shape({
        startDelay: is.duration,
        maxDelay: is.duration,
        checkPeriod: is.duration,
        debug: is.boolean,
      }),
    ),
    false,
  ),
  maxRetryAfter: option(is.duration, 300_000),
  maxCrawlDelay: option(is.duration, 60_000),
  cache: option(is.name, undefined),
  cachePolicy: option(is.oneOf('always', 'rfc9111'), 'always'),
  cacheExpiry: option(is.duration, Infinity),
  ...archiveSpecs,
};

export const downloadInitChecks: Record<'sink', Check> = {
  sink: is.function,
};
