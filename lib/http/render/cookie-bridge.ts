import type { BrowserContext, Cookie as BrowserCookie } from 'playwright-core';
import type { Cookie, CookieJar } from 'tough-cookie';
import type { CrawlRequest } from '../../model/request.js';
import { toPlain, toughCookie } from '../cookies/store.js';
import { headerOf, textOf } from './messages.js';

/** The cookies of a request's session, or undefined where cookies are off. */
export type JarOf = (request: CrawlRequest) => CookieJar | undefined;

type Place = Pick<BrowserCookie, 'name' | 'domain' | 'path'>;
type Plain = Place & Pick<BrowserCookie, 'value' | 'secure' | 'expires'>;

function byPlace(cookies: readonly Plain[]): Map<string, Plain> {
  return new Map(cookies.map((cookie) => [`${cookie.domain} ${cookie.path} ${cookie.name}`, cookie]));
}

/** What has been set or removed between two looks. A removed cookie is one that has expired. */
function changes(before: ReadonlyMap<string, Plain>, now: ReadonlyMap<string, Plain>): Map<string, Plain> {
  const set = [...now].filter(([key, { value }]) => before.get(key)?.value !== value);
  const removed = [...before].filter(([key]) => !now.has(key));
  return byPlace([
    ...set.map(([, cookie]) => cookie),
    ...removed.map(([, cookie]) => ({ ...cookie, expires: 1 })),
  ]);
}

function plainOf(cookie: Cookie): Plain {
  const { name, value, domain, path = '/', secure = false, expires = -1 } = toPlain(cookie);
  return {
    name: textOf(name),
    value: textOf(value),
    domain,
    path,
    secure,
    expires: Math.min(expires, 2 ** 32),
  };
}

/**
 * Keeps `document.cookie` and a session in step. The downloader sends and receives every cookie itself, so the
 * browser holds only those that the scripts of its documents may read.
 */
export class CookieBridge {
  readonly #context: BrowserContext;
  readonly #jar: CookieJar;
  readonly #documents: Set<string> = new Set();
  #inJar: Map<string, Plain> = new Map();
  #inBrowser: Map<string, Plain> = new Map();
  #last: Promise<unknown> = Promise.resolve();

  constructor(context: BrowserContext, jar: CookieJar) {
    this.#context = context;
    this.#jar = jar;
  }

  /** Gives the session what scripts have changed. */
  pull(): Promise<void> {
    return this.#inTurn(async () => {
      const now = byPlace(await this.#context.cookies());
      for (const cookie of changes(this.#inBrowser, now).values()) this.#store(cookie);
      this.#inBrowser = now;
    });
  }

  /** Gives the scripts what has changed in the session. `document` is the address of a document about to load. */
  push(document?: string): Promise<void> {
    if (document) this.#documents.add(document);
    return this.#inTurn(async () => {
      const readable = [...this.#documents].flatMap((url) =>
        this.#jar.getCookiesSync(url, { http: false, allPaths: true }),
      );
      const now = byPlace(readable.map(plainOf));
      const changed = changes(this.#inJar, now);
      this.#inJar = now;
      for (const [key, cookie] of changed) {
        if (cookie.expires !== 1 && this.#inBrowser.get(key)?.value === cookie.value) changed.delete(key);
      }
      if (changed.size === 0) return;
      await Promise.allSettled([...changed.values()].map((cookie) => this.#context.addCookies([cookie])));
      // Chromium refuses some cookies, and those must not look as if a script had removed them.
      const taken = byPlace(await this.#context.cookies());
      for (const [key, cookie] of changed) {
        if (taken.has(key)) this.#inBrowser.set(key, cookie);
        else this.#inBrowser.delete(key);
      }
    });
  }

  #store({ name, value, domain, path, secure, expires }: Plain): void {
    const host = domain.replace(/^\./, '');
    const cookie = new (toughCookie().Cookie)({
      key: headerOf(name),
      value: headerOf(value),
      path,
      secure,
      domain: host === domain ? null : host,
      expires: expires < 0 ? 'Infinity' : new Date(expires * 1000),
    });
    this.#jar.setCookieSync(cookie, `https://${host}/`, { http: false, ignoreError: true });
  }

  #inTurn(step: () => Promise<void>): Promise<void> {
    const done = this.#last.then(step);
    this.#last = done.catch(() => {});
    return done;
  }
}
