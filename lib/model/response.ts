// biome-ignore-all lint/complexity/noArguments: an extra argument gets a warning, and the types must not offer it

import type { IncomingHttpHeaders } from 'node:http';
import { inspect } from 'node:util';
import { type ErrorDetails, SilklineError } from '../base/error.js';
import { redact } from '../base/terminal-text.js';
import { withoutFragment } from '../base/url.js';
import type { FormOptions, FormValues } from '../select/forms/values.js';
import { Page } from '../select/page.js';
import type { Selection } from '../select/selection.js';
import type { CallbackOrInit, Run } from './callback.js';
import { type FollowTarget, urlsToFollow, urlToFollow } from './follow.js';
import { type Lineage, lineageAfter } from './lineage.js';
import * as check from './mistakes/follow-arguments.js';
import type { ReuseWatch } from './mistakes/reused-objects.js';
import { type WatchedFetch, watchFetch } from './mistakes/unawaited.js';
import { warningsOf, warnOf } from './mistakes/warnings.js';
import { PageData } from './page-data.js';
import type { AnyCallback, RequestInit, RequestTo } from './request.js';
import { CrawlRequest, fieldsFrom, linkRequests, NO_DATA, nextTry, requestFrom, toInit } from './request.js';
import type { RequestGroup } from './request-group.js';
import type { RequestData } from './request-init.js';
import type { ResponseFields } from './response-fields.js';
import { countUnreadableJsonLd } from './unreadable-json-ld.js';

const BRAND: unique symbol = Symbol.for('silkline.response');
const NONE: readonly never[] = Object.freeze([]);

/** The parts of a response that a middleware makes. */
export interface ResponseInit extends ResponseFields {
  /**
   * The responses that a rendered page has captured.
   * @default []
   */
  captured?: readonly CrawlResponse[];
}

/** A downloaded page, with methods to read it and to make the next requests. */
export class CrawlResponse extends PageData {
  /** The request as it was yielded, before any redirect. */
  readonly request: CrawlRequest;
  /** The page's URL, after redirects and without a fragment. */
  readonly url: string;
  /** The HTTP status. It is 0 if no response arrived, and then `error` says why. */
  readonly status: number;
  /** Names in lower case; `set-cookie` is an array. */
  readonly headers: IncomingHttpHeaders;
  /** The bytes, decompressed. */
  readonly body: Buffer;
  /** The URLs that redirected on the way here, first to last. */
  readonly redirects: readonly string[];
  /** Whether a hook stopped the download before its end. */
  readonly partial: boolean;
  /** Whether it came from the HTTP cache. */
  readonly cached: boolean;
  /** The picture of a rendered page, if the request asked for one. */
  readonly screenshot: Buffer | undefined;
  /** The answers to a rendered page's requests that match `render.capture`, in the order of the requests. */
  readonly captured: readonly CrawlResponse[];
  /** @internal For a page to render, the `#fragment` with which its redirects ended. */
  readonly fragment: string | undefined;
  /** Set on a failure that is on its way to `onError`. Only streams before `callbacks` see one. */
  error: RequestError | undefined;
  /** The group that the request belongs to. */
  group: RequestGroup | undefined;
  /** @internal */
  run: Run | undefined;
  /** @internal What `follow` and `followAll` have made, to notice requests that were never yielded. */
  made: (CrawlRequest | CrawlRequest[])[] = [];
  /** @internal What is watched while its callback runs. */
  call: { reuse: ReuseWatch | undefined; fetches: WatchedFetch[] } | undefined;
  #page: Page | undefined;
  #lineage: Lineage | undefined;
  readonly #ownEncoding: string | undefined;

  /** For a middleware that answers by itself. */
  constructor(request: CrawlRequest, init: ResponseInit = {}) {
    super();
    const { body = '' } = init;
    this.request = request;
    this.url = withoutFragment(init.url ?? request.url);
    this.status = init.status ?? 200;
    this.headers = init.headers ?? {};
    this.body = typeof body === 'string' ? Buffer.from(body) : body;
    this.#ownEncoding = typeof body === 'string' ? 'utf-8' : undefined;
    this.redirects = init.redirects ?? NONE;
    this.partial = init.partial ?? false;
    this.cached = init.cached ?? false;
    this.screenshot = init.screenshot;
    this.captured = init.captured ?? NONE;
    this.fragment = init.fragment;
  }

  /** @internal */
  get page(): Page {
    if (this.#page) return this.#page;
    const forced = this.#ownEncoding ?? this.request.overrides?.encoding ?? this.run?.options.encoding;
    this.#page = new Page(this.url, this.body, this.headers['content-type'], forced);
    this.#page.onUnreadableJsonLd = (blocks) => countUnreadableJsonLd(this.run, this.url, blocks);
    this.#page.warn = (key, message) => warnOf(this.run)(key, message);
    return this.#page;
  }

  /** @internal The lineage of the requests that it leads to. */
  get lineage(): Lineage {
    this.#lineage ??= lineageAfter(this.request, this.page, this.headers);
    return this.#lineage;
  }

  /** The request's `data`. */
  get data(): RequestData {
    const { data, lineage } = this.request;
    if (lineage?.role === 'side' && data === NO_DATA && this.kind === 'json')
      check.warnDataIsNotBody(this.page.warn);
    return data;
  }

  /** Makes a request for one link: a URL, which may be relative, or a selection. Yield the request. */
  follow<Fn extends AnyCallback = AnyCallback>(
    target: FollowTarget,
    callbackOrInit?: CallbackOrInit<Fn>,
  ): RequestTo<Fn> {
    const init = this.#initOf('follow', callbackOrInit, arguments[2]);
    check.linkArgument('follow', target, this.page);
    return this.#noted(requestFrom(urlToFollow(this.page, target), init, this.#inherited));
  }

  /** Makes a request for each http(s) link in a CSS selector's matches, a selection or a list. Use it with `yield*`. */
  followAll<Fn extends AnyCallback = AnyCallback>(
    targets: FollowTarget | undefined | Iterable<FollowTarget | undefined>,
    callbackOrInit?: CallbackOrInit<Fn>,
  ): RequestTo<Fn>[] {
    const init = this.#initOf('followAll', callbackOrInit, arguments[2]);
    const isSelector = typeof targets === 'string' && !check.isUrlForSelector(targets, this.page);
    const given = isSelector ? this.css(targets) : targets;
    const urls = urlsToFollow(this.page, given);
    if (urls.length === 0) check.nothingToFollow(given, this.page);
    const requests = linkRequests(urls, init, this.#inherited);
    if (requests.length > 0) this.made.push([...requests]);
    return requests;
  }

  /** The request that a browser sends for a form, with `values` filled in. `init.click` chooses the button. */
  submit<Fn extends AnyCallback = AnyCallback>(
    form: string | Selection,
    values?: FormValues,
    callbackOrInit?: CallbackOrInit<Fn> | (RequestInit<Fn> & FormOptions),
  ): RequestTo<Fn> {
    const { click, ...init }: RequestInit & FormOptions = this.#initOf(
      'submit',
      callbackOrInit,
      arguments[3],
    );
    const { url, ...sent } = this.page.formRequest(form, values, { click });
    return this.#noted(requestFrom(urlToFollow(this.page, url), init, fieldsFrom(sent, this.#inherited)));
  }

  /** Fetches another page now, with this one's session. Rejects with a `RequestError`. */
  fetch(target: FollowTarget | CrawlRequest, init: RequestInit = {}): Promise<CrawlResponse> {
    check.fetchArguments(init, arguments[2], this.page);
    const fetching = this.#fetch(target, init);
    return this.run ? watchFetch(fetching, warningsOf(this.run), this.call?.fetches) : fetching;
  }

  /** Makes the request's next try, which you yield. Returns `undefined` if it has no retries left. */
  retry(reason = 'callback'): CrawlRequest | undefined {
    const request = nextTry(this.request, reason, this.#running('retry').options);
    return request && this.#noted(request);
  }

  /** A copy with some things changed. A middleware or a stage may pass it on in place of this response. */
  with(changes: ResponseInit & { request?: CrawlRequest }): CrawlResponse {
    const body = this.#ownEncoding ? this.text : this.body;
    const copy = new CrawlResponse(changes.request ?? this.request, { ...this, body, ...changes });
    if (!changes.url && !changes.headers && changes.body === undefined) copy.#page = this.#page;
    copy.run = this.run;
    copy.group = this.group;
    copy.made = this.made;
    copy.call = this.call;
    if (changes.status === undefined) copy.error = this.error;
    return copy;
  }

  /**
   * @internal Lets go of the tree, which is rebuilt if anyone asks again. A dead response in the old generation
   * would otherwise keep it alive through every young collection.
   */
  release(): void {
    this.#page?.release();
    this.made = [];
    for (const fetch of this.call?.fetches.splice(0) ?? []) fetch.due();
    this.call = undefined;
  }

  /** @internal Puts back a body that was moved to a worker thread. */
  restoreBody(body: Buffer): void {
    (this as { body: Buffer }).body = body;
    this.#page = undefined;
  }

  /** @internal Takes the lineage that a worker thread has computed, so that the page is not parsed here. */
  adoptLineage(lineage: Lineage): Lineage {
    this.#lineage ??= lineage;
    return this.#lineage;
  }

  [inspect.custom](): string {
    return `CrawlResponse <${this.status} ${redact(this.url)}>`;
  }

  async #fetch(target: FollowTarget | CrawlRequest, init: RequestInit): Promise<CrawlResponse> {
    if (!(target instanceof CrawlRequest)) check.linkArgument('fetch', target, this.page);
    const link = target instanceof CrawlRequest ? target : requestFrom(urlToFollow(this.page, target), {});
    const given = link.with(toInit(init));
    const fields = { ...given, session: given.session ?? this.request.session, lineage: this.lineage };
    return this.#running('fetch').fetch(new CrawlRequest(given.url, fields));
  }

  #initOf(method: string, given: CallbackOrInit | undefined, extra: unknown): RequestInit {
    check.callbackArgument(method, given, extra, this.page);
    const init = toInit(given);
    if (init.data !== undefined) this.call?.reuse?.(init.data, 'data');
    return init;
  }

  /** The one before is forgotten if it has been yielded, so that a million in a row are not all kept alive. */
  #noted(request: CrawlRequest): CrawlRequest {
    const last = this.made.at(-1);
    if (last && !Array.isArray(last) && last.used) this.made.pop();
    this.made.push(request);
    return request;
  }

  get #inherited(): Partial<CrawlRequest> {
    return { session: this.request.session, lineage: this.lineage };
  }

  #running(method: string): Run {
    if (this.run) return this.run;
    throw new SilklineError(
      'NO_RUN',
      `response.${method}() works only on a response that a run has downloaded.`,
    );
  }

  static {
    Object.defineProperty(CrawlResponse.prototype, BRAND, { value: true });
  }

  static override [Symbol.hasInstance](value: unknown): value is CrawlResponse {
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

/** Why a request failed, as `onError` gets it. */
export class RequestError extends SilklineError {
  /** The request's URL, with any password hidden. */
  declare readonly url: string;
  /** The request that has failed. */
  declare readonly request: CrawlRequest;
  /** The response, if one arrived. */
  declare readonly response: CrawlResponse | undefined;
  /** The response's status, if one arrived. */
  readonly status: number | undefined;

  /** Throw one from a callback or a middleware to fail its request. `onError` gets it with the request added. */
  constructor(code: string, message: string, details?: ErrorDetails);
  /** @internal */
  constructor(
    code: string,
    message: string,
    request: CrawlRequest,
    response?: CrawlResponse,
    cause?: unknown,
  );
  constructor(
    code: string,
    message: string,
    about?: CrawlRequest | ErrorDetails,
    response?: CrawlResponse,
    cause?: unknown,
  ) {
    const request = about instanceof CrawlRequest ? about : undefined;
    super(code, redact(message), { cause, ...(request ? {} : about), url: about?.url && redact(about.url) });
    this.status = response?.status;
    // Not enumerable: printing or logging the error must not print a whole page or the request's credentials.
    Object.defineProperties(this, { request: { value: request }, response: { value: response } });
  }

  /** Goes by its shape, since the command line and a spider may each load a copy of the package. */
  static override [Symbol.hasInstance](value: unknown): value is RequestError {
    return value instanceof SilklineError && 'request' in value && 'response' in value;
  }
}
