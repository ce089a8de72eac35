import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { redact } from '../base/terminal-text.js';
import { parseUrl } from '../base/url.js';
import type { Callback, ErrorCallback } from './callback.js';
import type { Ticket } from './ledger.js';
import {
  bodyOf,
  checkInit,
  mergeHeaders,
  overrideChecks,
  type RequestData,
  type RequestInit,
  type RequestOverrides,
} from './request-init.js';

const BRAND: unique symbol = Symbol.for('silkline.request');

/** Shared by every request without data, so it cannot be written to. */
const NO_DATA: object = Object.freeze({});

/** Where a request comes from. The requests of one page share one of these, and it is plain data. */
export interface Lineage {
  readonly role: 'start' | 'followed' | 'side';
  readonly depth: number;
  /** The host of the start request that it descends from, which the user has therefore named. */
  readonly root: string;
  /** The page that led to it, and that page's referrer policy where it states one. */
  readonly referrer?: string;
  readonly referrerPolicy?: string;
  readonly group?: string;
}

/** A page to fetch, and what to do with it. Make one with `request()` or `response.follow()`. */
export class CrawlRequest {
  readonly url: string;
  readonly method: string;
  /** Only the headers that were set by hand, names in lower case. */
  readonly headers: Record<string, string>;
  readonly body: Buffer | undefined;
  readonly callback: string | Callback | undefined;
  readonly onError: string | ErrorCallback | undefined;
  readonly data: RequestData;
  readonly priority: number;
  readonly dedupe: boolean;
  readonly session: string | undefined;
  /** Milliseconds since 1970 before which it is not sent, or 0. */
  readonly notBefore: number;
  /** What it sets apart from the run's options. */
  readonly overrides: Readonly<RequestOverrides> | undefined;
  /** How often it has been tried before. */
  readonly retried: number;
  /** @internal Why it is being tried again, until that try begins. */
  retryReason: string | undefined;
  /** @internal */
  readonly ungrouped: boolean;
  /** @internal Unset until a page or `start` gives it to a run. */
  lineage: Lineage | undefined;
  /** @internal Its entry in the ledger while it is open; copies share it. */
  ticket: Ticket | undefined;
  /** @internal Whether it has been yielded, fetched or copied. */
  used = false;

  /** @internal Takes `url` as it is, and every other field from `like`. */
  constructor(url: string, like: Partial<CrawlRequest>) {
    this.url = url;
    this.method = like.method ?? 'GET';
    this.headers = like.headers ?? {};
    this.body = like.body;
    this.callback = like.callback;
    this.onError = like.onError;
    this.data = like.data === undefined ? NO_DATA : like.data;
    this.priority = like.priority ?? 0;
    this.dedupe = like.dedupe ?? true;
    this.session = like.session;
    this.notBefore = like.notBefore ?? 0;
    this.overrides = like.overrides;
    this.retried = like.retried ?? 0;
    this.retryReason = like.retryReason;
    this.ungrouped = like.ungrouped ?? false;
    this.lineage = like.lineage;
    this.ticket = like.ticket;
  }

  /** How many links lie between a start request and this one. */
  get depth(): number {
    return this.lineage?.depth ?? 0;
  }

  /** A copy with some things changed. A middleware or a stage may pass it on in place of this request. */
  with(changes: RequestInit & { url?: string }): CrawlRequest {
    this.used = true;
    const url = changes.url === undefined ? this.url : absoluteUrl(changes.url);
    return new CrawlRequest(url, fieldsFrom(changes, this));
  }

  /** @internal A request like this one but for `url` and `data`, with headers of its own and no ticket. */
  leasedAs(url: string, data: RequestData): CrawlRequest {
    const copy: { -readonly [Field in keyof CrawlRequest]: CrawlRequest[Field] } = new CrawlRequest(
      url,
      this,
    );
    copy.headers = { ...this.headers };
    copy.data = data;
    copy.ticket = undefined;
    return copy as CrawlRequest;
  }

  /** @internal Shows what was set, and no bookkeeping. */
  [Symbol.for('nodejs.util.inspect.custom')](
    _depth: number,
    options: object,
    inspect: typeof import('node:util').inspect,
  ): string {
    const { callback, onError, session, body, overrides } = this;
    const headers = Object.keys(this.headers).length > 0 ? this.headers : undefined;
    const data = this.data === NO_DATA ? undefined : this.data;
    const fields = {
      callback,
      onError,
      headers,
      body,
      data,
      priority: this.priority || undefined,
      session,
      ...overrides,
    };
    const set = Object.entries(fields).filter(([name, value]) => value !== undefined && name !== 'auth');
    const details = set.length > 0 ? ` ${inspect(Object.fromEntries(set), options)}` : '';
    return redact(`CrawlRequest <${this.method} ${this.url}>${details}`);
  }

  static {
    Object.defineProperty(CrawlRequest.prototype, BRAND, { value: true });
  }

  static [Symbol.hasInstance](value: unknown): value is CrawlRequest {
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

function overridesFrom(init: RequestInit, base: RequestOverrides | undefined): RequestOverrides | undefined {
  let overrides = base;
  for (const name in init) {
    const value = init[name as keyof RequestInit];
    if (value !== undefined && name in overrideChecks) overrides = { ...overrides, [name]: value };
  }
  return overrides;
}

/** The fields of a request that is `base` with `init` laid over it. */
export function fieldsFrom(init: RequestInit, base: Partial<CrawlRequest> = {}): Partial<CrawlRequest> {
  checkInit(init);
  const body = bodyOf(init);
  const implied = body?.type ? { ...base.headers, 'content-type': body.type } : (base.headers ?? {});
  const inherited = body?.bytes && (base.method ?? 'GET') === 'GET' ? 'POST' : base.method;
  return {
    method: init.method?.toUpperCase() ?? inherited,
    headers: mergeHeaders(implied, init.headers),
    body: body ? body.bytes : base.body,
    callback: init.callback ?? base.callback,
    onError: init.onError ?? base.onError,
    data: init.data === undefined ? base.data : init.data,
    priority: init.priority ?? base.priority,
    dedupe: init.dedupe ?? base.dedupe,
    session: init.session ?? base.session,
    notBefore: init.notBefore === undefined ? base.notBefore : Number(init.notBefore),
    overrides: overridesFrom(init, base.overrides),
    retried: base.retried,
    retryReason: base.retryReason,
    ungrouped: init.group === false || base.ungrouped,
    lineage: base.lineage,
    ticket: base.ticket,
  };
}

function absoluteUrl(given: string | URL): string {
  if (typeof given !== 'string' && !(given instanceof URL)) {
    throw new SilklineError('INVALID_URL', `Expected a URL, but got ${describe(given)}.`);
  }
  const text = String(given).trim();
  const url = parseUrl(text);
  if (url && /^(https?|file|data):$/.test(url.protocol)) return url.href;
  let fault = 'is not a valid URL';
  if (/^[./?#]/.test(text))
    fault = 'is relative. In a callback, use response.follow(); else write it in full';
  else if (/^[^\s/:]+(:\d+)?([/?#]|$)/.test(text)) fault = `has no scheme. Write it as "https://${text}"`;
  else if (url) fault = 'has a scheme that cannot be crawled. Use http or https';
  throw new SilklineError('INVALID_URL', redact(`The URL "${text.slice(0, 200)}" ${fault}.`));
}

/** Makes a request for an absolute URL. Yield it from a callback, or list it in `start`. */
export function request(url: string | URL, init?: RequestInit): CrawlRequest {
  return new CrawlRequest(absoluteUrl(url), init === undefined ? {} : fieldsFrom(init));
}
