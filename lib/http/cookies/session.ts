import type { CookieJar, Cookie as JarCookie } from 'tough-cookie';
import { toughCookie } from '#deferred';
import { isRecord } from '../../base/check.js';
import { messageOf, SilklineError } from '../../base/error.js';
import { domainOf, hostOf, isHttp, parseUrl, withoutBrackets } from '../../base/url.js';
import type { Cookie, Session } from '../../model/session.js';
import { asHeaderBytes } from '../headers.js';
import { allCookies, createJar, fromPlain, type OnChange, toPlain } from './store.js';

const MAX_COOKIE_BYTES = 4096;

function invalid(why: string): SilklineError {
  return new SilklineError('INVALID_COOKIE', `Cannot set the cookie: ${why}.`);
}

function checkedUrl(given: string | URL): string {
  const url = parseUrl(String(given))?.href;
  if (url && isHttp(url)) return url;
  throw new SilklineError('INVALID_URL', 'A session takes a full URL, such as "https://shop.example/".');
}

/**
 * Rewrites a URL to work around two faults of tough-cookie. It unescapes the path, which then does not match
 * `Path=/My%20Shop`. It also finds no cookies for a host that ends in a dot.
 */
function toJarUrl(url: string): string {
  return url.replaceAll('%', '%25').replace(/^(https?:\/\/[^/]+?)\.(?=(?::\d+)?\/)/, '$1');
}

function parseLine(line: string, url: string): JarCookie | undefined {
  // Hide the byte 0xA0 while parsing. It ends many UTF-8 characters, and tough-cookie would trim it as a space.
  const cookie = toughCookie.Cookie.parse(line.replaceAll('\xa0', '\u0100'), { loose: true });
  if (!cookie || cookie.key.length + cookie.value.length > MAX_COOKIE_BYTES) return undefined;
  for (const part of ['key', 'value'] as const) cookie[part] = cookie[part].replaceAll('\u0100', '\xa0');
  // Browsers treat a cookie as host-only if its Domain is the host's own IP address or single-label name.
  const isOwnHost = cookie.domain !== null && withoutBrackets(cookie.domain) === withoutBrackets(hostOf(url));
  if (isOwnHost && /^[\d.]+$|^[^.]+$/.test(cookie.domain as string)) cookie.domain = null;
  return cookie;
}

function fromObject(given: Partial<Cookie>, url: string | undefined): JarCookie {
  const { name, value, path = '/', expires, secure = false, httpOnly = false } = given;
  if (typeof name !== 'string' || typeof value !== 'string')
    throw invalid('"name" and "value" must be strings');
  if (/[\p{Cc};]/u.test((name + value).replace(/[\x80-\x9f]/g, '')) || name.includes('=')) {
    throw invalid(
      `${JSON.stringify(name)} contains a semicolon, a control character, or "=" in its name; percent-encode it`,
    );
  }
  if (expires != null && typeof expires !== 'number') throw invalid('"expires" must be seconds since 1970');
  const host = domainOf(given.domain ?? url ?? '');
  if (!host) throw invalid('it needs a "domain", or a URL as the second argument');
  const domain = (given.domain?.startsWith('.') ? '.' : '') + withoutBrackets(host);
  const pair = { name: asHeaderBytes(name), value: asHeaderBytes(value) };
  return fromPlain({ ...pair, domain, path, expires, secure, httpOnly });
}

/** One session's cookies. The cookie library first runs when the first one appears. */
export class CookieSession implements Session {
  /** Whether `clear` has been called. */
  cleared = false;
  readonly #onChange: OnChange;
  readonly #sync: () => void;
  #jar: CookieJar | undefined;

  /** `sync` loads the cookies that the job has stored. Each method of `Session` calls it first. */
  constructor(onChange: OnChange, sync: () => void) {
    this.#onChange = onChange;
    this.#sync = sync;
  }

  get jar(): CookieJar {
    this.#jar ??= createJar(this.#onChange);
    return this.#jar;
  }

  /** The Cookie header for a URL. */
  header(url: string): string | undefined {
    return this.#jar?.getCookieStringSync(toJarUrl(url));
  }

  /**
   * Stores the cookie of a Set-Cookie header. It ignores a cookie that a browser would ignore. `Expires` is a time on
   * the server's clock, and `clockOffset` converts it to the local one.
   */
  receive(line: string, url: string, clockOffset = 0): void {
    const cookie = parseLine(line, url);
    if (cookie?.expires instanceof Date) cookie.expires = new Date(cookie.expires.getTime() + clockOffset);
    if (cookie) this.jar.setCookieSync(cookie, toJarUrl(url), { ignoreError: true });
  }

  cookies(url?: string | URL): Cookie[] {
    this.#sync();
    const checked = url === undefined ? undefined : checkedUrl(url);
    if (!this.#jar) return [];
    const found = checked ? this.#jar.getCookiesSync(toJarUrl(checked)) : allCookies(this.#jar);
    return found.map(toPlain).filter(({ expires = Infinity }) => expires * 1000 > Date.now());
  }

  set(given: Parameters<Session['set']>[0], url?: string | URL): void {
    this.#sync();
    const from = url === undefined ? undefined : checkedUrl(url);
    if (isRecord(given)) return void this.jar.store.putCookie(fromObject(given, from));
    if (typeof given !== 'string') throw invalid('it must be a Set-Cookie line, or an object');
    if (!from) throw invalid('a Set-Cookie line needs a URL as the second argument');
    const cookie = /[\0\r\n]/.test(given) ? undefined : parseLine(asHeaderBytes(given), from);
    if (!cookie) throw invalid(`it is not a valid Set-Cookie line of at most ${MAX_COOKIE_BYTES} bytes`);
    try {
      this.jar.setCookieSync(cookie, toJarUrl(from));
    } catch (error) {
      throw invalid(messageOf(error));
    }
  }

  clear(): void {
    this.#sync();
    for (const cookie of this.#jar ? allCookies(this.#jar) : []) {
      this.jar.store.removeCookie(cookie.domain, cookie.path, cookie.key);
    }
    this.cleared = true;
  }
}
