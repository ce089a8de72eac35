import { inspect } from 'node:util';
import { SilklineError } from '../base/error.js';
import { redact } from '../base/terminal-text.js';
import type { ArchiveOptions } from './archive-options.js';
import type { Callback, DownloadHooks, DownloadInit, ErrorCallback } from './callback.js';
import type { DownloadOptions } from './download-options.js';
import type { HeaderNames } from './header-names.js';
import type { Lineage } from './lineage.js';
import { withQuery } from './query.js';
import type { RenderInit } from './render-options.js';
import {
  absoluteUrl,
  bodyOf,
  checkInit,
  mergeHeaders,
  overrideChecks,
  type RequestData,
  type RequestFields,
} from './request-init.js';

const BRAND: unique symbol = Symbol.for('silkline.request');

declare const CALLBACK: unique symbol;

/** The callback in a request's type when the compiler does not know it. The optional key only tells the two apart. */
export type AnyCallback = Callback & { unknownCallback?: never };

/**
 * A request whose type remembers the function `Fn`, for `ItemOf`. The union lets any request be assigned to any other.
 * The key `exactly` stops the compiler from merging two such types, which would lose one of the functions.
 */
export type RequestTo<Fn extends AnyCallback> = CrawlRequest<
  AnyCallback | ('unknownCallback' extends keyof Fn ? never : Fn & { exactly?: (fn: Fn) => void })
>;

/** Shared by every request without data, so it cannot be written to. */
export const NO_DATA: object = Object.freeze({});

const LONGEST_RETRY_WAIT = 60_000;

/** The options that a single request may override. */
export interface RequestOptions extends DownloadOptions, DownloadHooks {}

/** The options that one request sets in place of the run's. */
export interface RequestOverrides extends Partial<RequestOptions>, DownloadInit, RenderInit {}

/** What a request can be given. */
export interface RequestInit<Fn extends Callback = Callback> extends RequestFields, RequestOverrides {
  /**
   * Handles the response: a key of the spider's `callbacks`, or a function.
   * @default 'parse'
   */
  callback?: string | Fn;
  /**
   * Handles the failure: a key of the spider's `callbacks`, or a function.
   * @default the spider's `onError`
   */
  onError?: string | ErrorCallback;
}

/** A request that the source has handed out and whose callback has not finished. Only `OpenRequests` changes it. */
export interface OpenRequest {
  /** The request as the frontier leased it. */
  readonly request: CrawlRequest;
  /** False for a request that a stream of the user's own put into the pipeline. */
  readonly leased: boolean;
  /** Tells the host's limiter to stop expecting this request: it has asked for a slot, or it never will. */
  readonly stopExpecting: (() => void) | undefined;
  /** Whether the download stage has received it. */
  taken: boolean;
  /** Whether its download is still to come or under way. */
  downloading: boolean;
  inCallback: boolean;
  /** The size of its body while that is inside the pipeline. */
  bytes: number;
  /** Set when it fails in a job: the hashes of the items that it has yielded. */
  yielded?: readonly string[];
}

/** A page to fetch, and what to do with it. Make one with `request()` or `response.follow()`. */
export class CrawlRequest<Fn extends AnyCallback = AnyCallback> {
  /** Exists only as a type. `ItemOf` uses it to find the items of a callback that was given as a function. */
  declare readonly [CALLBACK]?: Fn;
  /** The absolute URL. */
  readonly url: string;
  /** The HTTP method, in upper case. */
  readonly method: string;
  /** Only the headers that were set by hand, names in lower case. */
  readonly headers: Record<string, string>;
  /** @internal How the user spelt those names. */
  readonly headerNames: HeaderNames | undefined;
  /** The bytes to send, if any. */
  readonly body: Buffer | undefined;
  /** The callback or its name. `undefined` means the spider's `parse`. */
  readonly callback: string | Callback | undefined;
  /** The error callback or its name. `undefined` means the spider's `onError`. */
  readonly onError: string | ErrorCallback | undefined;
  /** The value that the callback reads as `response.data`. */
  readonly data: RequestData;
  /** Requests with a higher priority are sent first. */
  readonly priority: number;
  /** Whether it is dropped if the same request has been made before. */
  readonly dedupe: boolean;
  /** The name of its cookie session, if it has one. */
  readonly session: string | undefined;
  /** Milliseconds since 1970 before which it is not sent, or 0. */
  readonly notBefore: number;
  /** The options that it sets in place of the run's. */
  readonly overrides: Readonly<RequestOverrides> | undefined;
  /** How often it has been tried before. */
  readonly retried: number;
  /** @internal Why it is being tried again, until that try begins. */
  retryReason: string | undefined;
  /** @internal */
  readonly ungrouped: boolean;
  /** @internal Set on a link that is followed with many others. `sign-out` means that its text says so. */
  readonly bulk: 'link' | 'sign-out' | undefined;
  /** @internal Unset until a page or `start` gives it to a run. */
  lineage: Lineage | undefined;
  /** @internal Its entry in `OpenRequests` while it is open. Copies of the request share the entry. */
  openRequest: OpenRequest | undefined;
  /** @internal Whether it has been yielded, fetched or copied. */
  used = false;

  /** @internal Takes `url` as it is, and every other field from `like`. */
  constructor(url: string, like: Partial<CrawlRequest>) {
    if (!like)
      throw new SilklineError('INVALID_URL', 'Make a request with request(url, init), not with new.');
    this.url = url;
    this.method = like.method ?? 'GET';
    this.headers = like.headers ?? {};
    this.headerNames = like.headerNames;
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
    this.bulk = like.bulk;
    this.lineage = like.lineage;
    this.openRequest = like.openRequest;
  }

  /** How many links were followed from a start request to this one. */
  get depth(): number {
    return this.lineage?.depth ?? 0;
  }

  /** A copy with some things changed. A middleware or a stage may pass it on in place of this request. */
  with(changes: RequestInit & { url?: string }): CrawlRequest {
    this.used = true;
    const url = changes.url === undefined ? this.url : absoluteUrl(changes.url);
    return requestFrom(url, changes, this);
  }

  /** @internal A request like this one but for `url` and `data`, with headers of its own and not open. */
  leasedAs(url: string, data: RequestData): CrawlRequest {
    const copy: { -readonly [Field in keyof CrawlRequest]: CrawlRequest[Field] } = new CrawlRequest(
      url,
      this,
    );
    copy.headers = { ...this.headers };
    copy.data = data;
    copy.openRequest = undefined;
    return copy as CrawlRequest;
  }

  /** @internal Shows what was set, and no bookkeeping. */
  [inspect.custom](_depth: number, options: object): string {
    const { callback, onError, session, body, overrides } = this;
    const headers = Object.keys(this.headers).length > 0 ? this.headers : undefined;
    const data = this.data === NO_DATA ? undefined : this.data;
    const priority = this.priority || undefined;
    const fields = { callback, onError, headers, body, data, priority, session, ...overrides };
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

/** The fields of a request that is a copy of `base` with the changes in `init`. */
export function fieldsFrom(init: RequestInit, base: Partial<CrawlRequest> = {}): Partial<CrawlRequest> {
  checkInit(init);
  const body = bodyOf(init);
  const implied = body?.type ? { ...base.headers, 'content-type': body.type } : (base.headers ?? {});
  const inherited = body?.bytes && (base.method ?? 'GET') === 'GET' ? 'POST' : base.method;
  const { headers, headerNames } = mergeHeaders(implied, base.headerNames, init.headers);
  return {
    method: init.method?.toUpperCase() ?? inherited,
    headers,
    headerNames,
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
    bulk: base.bulk,
    lineage: base.lineage,
    openRequest: base.openRequest,
  };
}

/** A request for a valid URL that is a copy of `base` with the changes in `init`. */
export function requestFrom(url: string, init: RequestInit, base?: Partial<CrawlRequest>): CrawlRequest {
  const fields = fieldsFrom(init, base);
  return new CrawlRequest(withQuery(url, init.query), fields);
}

/** Like `requestFrom`, for the links that `followAll` has found. */
export function linkRequests(
  urls: readonly string[],
  init: RequestInit,
  base: Partial<CrawlRequest>,
): CrawlRequest[] {
  const fields = { ...fieldsFrom(init, base), bulk: 'link' as const };
  const requests: CrawlRequest[] = [];
  for (const url of urls) {
    // Headers of its own, so that setting one on a request does not set it on all.
    fields.headers = { ...fields.headers };
    requests.push(new CrawlRequest(withQuery(url, init.query), fields));
  }
  return requests;
}

/** A callback or its name stands for options that have only that. */
export function toInit(given: RequestInit | RequestInit['callback']): RequestInit {
  return typeof given === 'string' || typeof given === 'function' ? { callback: given } : (given ?? {});
}

/** Makes a request for an absolute URL. Yield it from a callback, or list it in `start`. */
export function request<Fn extends AnyCallback = AnyCallback>(
  url: string | URL,
  init?: RequestInit<Fn>,
): RequestTo<Fn> {
  return init === undefined ? new CrawlRequest(absoluteUrl(url), {}) : requestFrom(absoluteUrl(url), init);
}

/**
 * The next try of a request, or `undefined` once its tries are spent. Every kind of retry goes through here, so
 * they share one counter. It waits twice as long each time, give or take a half, and has a lower priority.
 * In a replay it does not wait.
 */
export function nextTry(
  tried: CrawlRequest,
  reason: string,
  options: RequestOptions & Partial<Pick<ArchiveOptions, 'replay'>>,
): CrawlRequest | undefined {
  const { retries, retryDelay } = { ...options, ...tried.overrides };
  // Start from the leased request: stages and middleware will make their changes again.
  const request = tried.openRequest?.leased ? tried.openRequest.request : tried;
  if (request.retried >= retries) return undefined;
  const wait = Math.min(retryDelay * 2 ** request.retried * (0.5 + Math.random()), LONGEST_RETRY_WAIT);
  return new CrawlRequest(request.url, {
    ...request,
    retried: request.retried + 1,
    retryReason: reason,
    bulk: undefined,
    priority: request.priority - 1,
    notBefore: wait > 0 && !options.replay ? Date.now() + Math.ceil(wait) : 0,
    openRequest: undefined,
  });
}
