import { type Check, check, is } from '../base/check.js';
import { type ArchiveOptions, archiveSpecs } from './archive-options.js';
import { type OptionSpecs, option, secret } from './option-spec.js';

/** The value of the option `tls`. */
export interface TlsOptions {
  /**
   * Certificate authorities to trust in addition to the usual ones: PEM text, or the path of a PEM file.
   * @default undefined
   */
  ca?: string | Uint8Array;
  /**
   * With `false`, any certificate is accepted.
   * @default true
   */
  verify?: boolean;
  /**
   * A client certificate: PEM text, or the path of a PEM file.
   * @default undefined
   */
  cert?: string | Uint8Array;
  /**
   * The private key of `cert`: PEM text, or the path of a PEM file.
   * @default undefined
   */
  key?: string | Uint8Array;
}

/** Settings for the option `autoThrottle`. */
export interface AutoThrottleOptions {
  /**
   * The delay before anything has been measured, in milliseconds.
   * @default 1000
   */
  startDelay?: number;
  /**
   * The longest delay, in milliseconds.
   * @default 60_000
   */
  maxDelay?: number;
  /**
   * The time between two changes of concurrency, in milliseconds.
   * @default 1000
   */
  checkPeriod?: number;
  /**
   * Logs each change.
   * @default false
   */
  debug?: boolean;
}

/** Options of the downloader that hold for the whole run. */
export interface ConnectionOptions extends ArchiveOptions {
  /**
   * Headers for every request. `Authorization` and `Cookie` go only to hosts that you named.
   * @default {}
   */
  headers: Readonly<Record<string, string>>;
  /**
   * The time limit for DNS, the connection and the TLS handshake, in milliseconds.
   * @default 30_000
   */
  connectTimeout: number;
  /**
   * The certificates to trust, and a client certificate.
   * @default {}
   */
  tls: TlsOptions;
  /**
   * Uses HTTP/2 with the https servers that offer it.
   * @default false
   */
  http2: boolean;
  /**
   * Returns a host's IP addresses. It replaces the system's resolver.
   * @default undefined
   */
  lookup: ((host: string) => readonly string[] | Promise<readonly string[]>) | undefined;
  /**
   * Hosts with one IP address share one `perHost` and `delay`.
   * @default false
   */
  groupByIp: boolean;
  /**
   * Adjusts each host's delay and concurrency to its response time.
   * @default false
   */
  autoThrottle: boolean | AutoThrottleOptions;
  /**
   * The longest pause that a `Retry-After` header can cause, in milliseconds.
   * @default 300_000
   */
  maxRetryAfter: number;
  /**
   * The longest delay that a `Crawl-delay` line in robots.txt can cause, in milliseconds.
   * @default 60_000
   */
  maxCrawlDelay: number;
  /**
   * A folder that stores responses, so that later runs need not download them.
   * @default undefined
   */
  cache: string | undefined;
  /**
   * `always` uses every cached response until `cacheExpiry`. `rfc9111` follows the cache headers, and revalidates.
   * @default 'always'
   */
  cachePolicy: 'always' | 'rfc9111';
  /**
   * The maximum age of a cached response, in milliseconds.
   * @default Infinity
   */
  cacheExpiry: number;
}

const bytes: Check = check('bytes', (value) => value instanceof Uint8Array);
const pem: Check = is.either(is.name, bytes);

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
