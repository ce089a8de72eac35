import { type Check, check, is, isRecord } from '../base/check.js';
import { encodingFor } from '../base/encoding.js';
import { version } from '../base/load.js';
import { type OptionSpec, type OptionSpecs, option, secret } from './option-spec.js';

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

/** Credentials for HTTP Basic authentication. */
export interface BasicAuth {
  /** The user's name. */
  username: string;
  /** The user's password. */
  password: string;
  /**
   * The only host that gets the credentials, with or without a port.
   * @default the host of the first request
   */
  host?: string;
}

/** Options of the downloader that a single request may override. Those that are functions are in `DownloadHooks`. */
export interface DownloadOptions {
  /**
   * The User-Agent header.
   * @default Silkline/ and the version
   */
  userAgent: string;
  /**
   * The Referer policy for links on pages that declare none.
   * @default 'strict-origin-when-cross-origin'
   */
  referrerPolicy: (typeof REFERRER_POLICIES)[number];
  /**
   * The time limit for one whole download, in milliseconds.
   * @default 180_000
   */
  timeout: number;
  /**
   * A download fails after this many milliseconds without a byte. Time spent in a hook or a sink does not count.
   * @default Infinity
   */
  idleTimeout: number;
  /**
   * The maximum size of a body after decompression, in bytes.
   * @default 67_108_864
   */
  maxBytes: number;
  /**
   * Logs a warning for a body that has more bytes than this.
   * @default 33_554_432
   */
  warnBytes: number;
  /**
   * Drops 2xx responses of any other type before their body is read. An example is `['text/html', 'image/*']`.
   * @default undefined
   */
  contentTypes: readonly string[] | undefined;
  /**
   * Whether robots.txt is obeyed.
   * @default true
   */
  robots: boolean;
  /**
   * The crawler name to look for in robots.txt. Without it, the name in `userAgent` is used.
   * @default undefined
   */
  robotsAgent: string | undefined;
  /**
   * How often a failed request is tried again.
   * @default 2
   */
  retries: number;
  /**
   * The wait before the first retry, in milliseconds. Each later retry waits twice as long, up to a minute.
   * @default 250
   */
  retryDelay: number;
  /**
   * The statuses that cause a retry.
   * @default [408, 429, 500, 502, 503, 504, 522, 524]
   */
  retryStatus: readonly number[];
  /**
   * The maximum number of redirects for one request. With 0, a redirect is not followed.
   * @default 20
   */
  maxRedirects: number;
  /**
   * A meta refresh or `Refresh` header is followed if it waits at most this many milliseconds. `false` follows none.
   * @default 10_000
   */
  metaRefresh: number | false;
  /**
   * Whether the session's cookies are sent and stored.
   * @default true
   */
  cookies: boolean;
  /**
   * Basic authentication for one host.
   * @default undefined
   */
  auth: BasicAuth | undefined;
  /**
   * An http, https or socks5 URL, or several to use in turn. Without it, the environment's proxy variables apply.
   * `false` ignores them.
   * @default undefined
   */
  proxy: string | readonly string[] | false | undefined;
  /**
   * Lets links and redirects lead to loopback, private and link-local addresses.
   * @default false
   */
  allowPrivateAddresses: boolean;
  /**
   * With `false`, the `cache` is neither read nor written. `refresh` downloads the page again, and stores it.
   * @default true
   */
  useCache: boolean | 'refresh';
  /**
   * Statuses outside 2xx that go to the callback instead of `onError`. `true` accepts every status.
   * @default false
   */
  acceptStatus: boolean | readonly number[];
  /**
   * Reads the body in this encoding, whatever the page declares.
   * @default undefined
   */
  encoding: string | undefined;
  /**
   * Allows requests to hosts outside `allowedDomains`.
   * @default false
   */
  offsite: boolean;
}

function shapeWith(required: readonly string[], fields: Record<string, Check>): Check {
  const test = (value: unknown): boolean => isRecord(value) && required.every((name) => name in value);
  return { ...is.shape(fields), test };
}

const off: Check = is.oneOf(false);
const proxyList: Check = check(
  'a list of them that is not empty',
  (value) => Array.isArray(value) && value.length > 0 && value.every(is.name.test),
);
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
  cookies: option(
    { ...is.boolean, hint: "To send a cookie, write run.session().set('name=value', url)." },
    true,
  ),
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

export const downloadInitChecks: Record<'sink', Check> = {
  sink: is.function,
};
