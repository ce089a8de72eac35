import type { CookieJar, Cookie as JarCookie, MemoryCookieStore } from 'tough-cookie';
import { toughCookie } from '#deferred';
import type { Cookie } from '../../model/session.js';

/**
 * The same limit as in browsers. Without it, a server that keeps using new cookie names would grow requests
 * indefinitely.
 */
const MAX_COOKIES_PER_DOMAIN = 180;
const MAX_DOMAINS = 50_000;

/** Called for each cookie that is set or removed. */
export type OnChange = (cookie: JarCookie, present: boolean) => void;

/** Converts a jar's cookie to the public shape. The value has one character per byte, as in a header. */
export function toPlain(cookie: JarCookie): Cookie {
  const { key: name, value, hostOnly, expires, secure, httpOnly } = cookie;
  const domain = `${hostOnly ? '' : '.'}${cookie.domain}`;
  const seconds = expires instanceof Date ? expires.getTime() / 1000 : undefined;
  return { name, value, domain, path: cookie.path ?? '/', expires: seconds, secure, httpOnly };
}

export function fromPlain({ name: key, value, domain, path, expires, secure, httpOnly }: Cookie): JarCookie {
  const scope = { domain: domain.replace(/^\./, ''), hostOnly: !domain.startsWith('.'), path };
  // Browser tools export a session cookie with an expiry of -1 or 0.
  const end = expires && expires > 0 ? new Date(Math.min(expires * 1000, 8e15)) : 'Infinity';
  return new toughCookie.Cookie({ key, value, ...scope, expires: end, secure, httpOnly });
}

function cookiesOf(store: MemoryCookieStore, domain: string): JarCookie[] {
  return Object.values(store.idx[domain] ?? {}).flatMap((byName) => Object.values(byName));
}

export function allCookies(jar: CookieJar): JarCookie[] {
  const store = jar.store as MemoryCookieStore;
  return Object.keys(store.idx).flatMap((domain) => cookiesOf(store, domain));
}

/** A jar that reports its changes and stays bounded. */
export function createJar(onChange: OnChange): CookieJar {
  const { CookieJar, MemoryCookieStore } = toughCookie;
  const store = new MemoryCookieStore();
  const put = store.putCookie.bind(store);
  /** The least recently changed domain comes first. */
  const domains = new Set<string>();

  function remove(cookie: JarCookie | undefined): void {
    if (!cookie) return;
    const byPath = store.idx[cookie.domain as string] ?? {};
    const byName = byPath[cookie.path as string] ?? {};
    delete byName[cookie.key];
    if (Object.keys(byName).length === 0) delete byPath[cookie.path as string];
    onChange(cookie, false);
  }

  function evict(domain: string): void {
    const cookies = cookiesOf(store, domain);
    const usedAt = (cookie: JarCookie): number => Number(cookie.lastAccessed) || 0;
    if (cookies.length > MAX_COOKIES_PER_DOMAIN)
      remove(cookies.reduce((a, b) => (usedAt(b) < usedAt(a) ? b : a)));
    domains.delete(domain);
    if (domains.add(domain).size <= MAX_DOMAINS) return;
    const [oldest = domain] = domains;
    cookiesOf(store, oldest).forEach(remove);
    domains.delete(oldest);
    delete store.idx[oldest];
  }

  Object.assign(store, {
    putCookie(cookie: JarCookie, done?: (error: null) => void): void {
      // Convert Max-Age to a date. tough-cookie counts it from the last access, and a job must store an absolute time.
      if (cookie.maxAge !== null) {
        const end = Date.now() + Number(cookie.maxAge) * 1000;
        Object.assign(cookie, { maxAge: null, expires: new Date(Math.max(0, Math.min(end, 8e15))) });
      }
      const before = store.idx[cookie.domain as string]?.[cookie.path as string]?.[cookie.key];
      if (before && before.value !== cookie.value) {
        // Browsers put a cookie whose value has changed last in the Cookie header.
        const { creation, creationIndex } = new toughCookie.Cookie();
        Object.assign(cookie, { creation, creationIndex });
      }
      put(cookie, () => {});
      if ((cookie.expiryTime() ?? Infinity) <= Date.now()) remove(cookie);
      else onChange(cookie, true);
      evict(cookie.domain as string);
      done?.(null);
    },
    removeCookie(domain: string, path: string, name: string, done?: (error: null) => void): void {
      remove(store.idx[domain]?.[path]?.[name]);
      done?.(null);
    },
  });
  return new CookieJar(store, { looseMode: true, allowSpecialUseDomain: true });
}
