import type { BrowserContext, Cookie as BrowserCookie } from 'playwright-core';
import type { Cookie, CookieJar } from 'tough-cookie';
import { toughCookie } from '#deferred';
import type { CrawlRequest } from '../../model/request.js';
import { toPlain } from '../cookies/store.js';
import { decodeHeader, encodeHeader } from './messages.js';

/** The cookies of a request's session, or undefined where cookies are off. */
export type JarOf = (request: CrawlRequest) => CookieJar | undefined;

type CookieKey = Pick<BrowserCookie, 'name' | 'domain' | 'path'>;
type PlainCookie = CookieKey & Pick<BrowserCookie, 'value' | 'secure' | 'expires'>;

function byKey(cookies: readonly PlainCookie[]): Map<string, PlainCookie> {
  return new Map(cookies.map((cookie) => [`${cookie.domain} ${cookie.path} ${cookie.name}`, cookie]));
}

/** The cookies that were set or removed between two snapshots. A removed cookie is returned with `expires: 1`. */
function changes(
  before: ReadonlyMap<string, PlainCookie>,
  now: ReadonlyMap<string, PlainCookie>,
): Map<string, PlainCookie> {
  const set = [...now].filter(([key, { value }]) => before.get(key)?.value !== value);
  const removed = [...before].filter(([key]) => !now.has(key));
  return byKey([
    ...set.map(([, cookie]) => cookie),
    ...removed.map(([, cookie]) => ({ ...cookie, expires: 1 })),
  ]);
}

function plainOf(cookie: Cookie): PlainCookie {
  const { name, value, domain, path = '/', secure = false, expires = -1 } = toPlain(cookie);
  return {
    name: decodeHeader(name),
    value: decodeHeader(value),
    domain,
    path,
    secure,
    expires: Math.min(expires, 2 ** 32),
  };
}

/**
 * Synchronizes `document.cookie` with a session. The downloader sends and receives all cookies itself, so the browser
 * holds only those that the page's scripts may read.
 */
export class CookieBridge {
  readonly #context: BrowserContext;
  readonly #jar: CookieJar;
  readonly #closed: AbortSignal;
  readonly #documents: Set<string> = new Set();
  #inJar: Map<string, PlainCookie> = new Map();
  #inBrowser: Map<string, PlainCookie> = new Map();
  #queue: Promise<unknown> = Promise.resolve();

  /** `closed` ends the bridge, because the browser's cookies are then cleared for another page. */
  constructor(context: BrowserContext, jar: CookieJar, closed: AbortSignal) {
    this.#closed = closed;
    this.#context = context;
    this.#jar = jar;
  }

  /** Copies the changes that scripts have made into the session. */
  pull(): Promise<void> {
    return this.#enqueue(async () => {
      const now = byKey(await this.#context.cookies());
      this.#closed.throwIfAborted();
      for (const cookie of changes(this.#inBrowser, now).values()) this.#store(cookie);
      this.#inBrowser = now;
    });
  }

  /** Copies the session's changes into the browser. `document` is the URL of a document that is about to load. */
  push(document?: string): Promise<void> {
    if (document) this.#documents.add(document);
    return this.#enqueue(async () => {
      const readable = [...this.#documents].flatMap((url) =>
        this.#jar.getCookiesSync(url, { http: false, allPaths: true }),
      );
      const now = byKey(readable.map(plainOf));
      const changed = changes(this.#inJar, now);
      this.#inJar = now;
      for (const [key, cookie] of changed) {
        if (cookie.expires !== 1 && this.#inBrowser.get(key)?.value === cookie.value) changed.delete(key);
      }
      if (changed.size === 0) return;
      await Promise.allSettled([...changed.values()].map((cookie) => this.#context.addCookies([cookie])));
      // Record only the cookies that Chromium accepted. Otherwise the next `pull` would treat a rejected cookie as
      // deleted by a script.
      const accepted = byKey(await this.#context.cookies());
      for (const [key, cookie] of changed) {
        if (accepted.has(key)) this.#inBrowser.set(key, cookie);
        else this.#inBrowser.delete(key);
      }
    });
  }

  #store({ name, value, domain, path, secure, expires }: PlainCookie): void {
    const host = domain.replace(/^\./, '');
    const cookie = new toughCookie.Cookie({
      key: encodeHeader(name),
      value: encodeHeader(value),
      path,
      secure,
      domain: host === domain ? null : host,
      expires: expires < 0 ? 'Infinity' : new Date(expires * 1000),
    });
    this.#jar.setCookieSync(cookie, `https://${host}/`, { http: false, ignoreError: true });
  }

  /** Runs steps one at a time, because each compares against the snapshots that the previous step wrote. */
  #enqueue(step: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(() => {
      this.#closed.throwIfAborted();
      return step();
    });
    this.#queue = done.catch(() => {});
    return done;
  }
}
