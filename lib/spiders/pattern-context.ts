import { type Check, is, isRecord } from '../base/check.js';
import type { Callback, Run } from '../model/callback.js';
import { labelOf } from '../model/callback-error.js';
import { warnOnReturn } from '../model/mistakes/items.js';
import { outputsOf } from '../model/outputs.js';
import { CrawlRequest } from '../model/request.js';
import type { RequestData } from '../model/request-init.js';
import type { CrawlResponse } from '../model/response.js';
import { findCallback } from '../model/spider.js';

// A pattern is a ready-made callback such as `pager()`. Patterns can be nested, and a job can store a callback
// only by its name. So a pattern's request keeps the outermost callback, and carries one step for each pattern
// that its response must pass through. The pattern at nesting depth n reads step n, and calls the next one.

/** The key of request data that patterns keep their state under. Jobs store it, so it must never change. */
const ROUTE_KEY = '$silkline';

/** The state that one pattern needs to handle a response. It must be plain data, because jobs store it. */
export interface Step {
  readonly pattern: string;
}

/** A step for each pattern between the request's callback and the user's, outermost first. */
interface Route {
  readonly steps: readonly Step[];
  /** The user's data, if that is not a plain object and so cannot hold the route itself. */
  readonly data?: unknown;
}

/** A callback as patterns take it: a function, or a key of the spider's `callbacks`. */
export type CallbackRef = string | Callback;

export const callbackRef: Check = is.either(is.name, is.function);

/** The steps of the enclosing patterns, for each request that a pattern has passed to an inner callback. */
const enclosingSteps: WeakMap<CrawlRequest, readonly Step[]> = new WeakMap();

function isPlainObject(data: unknown): data is Record<string, unknown> {
  return isRecord(data) && [Object.prototype, null].includes(Object.getPrototypeOf(data));
}

export function stepsOf({ data }: CrawlRequest): readonly Step[] {
  return (data?.[ROUTE_KEY] as Route | undefined)?.steps ?? [];
}

function withoutRoute(data: RequestData): RequestData {
  if (!isPlainObject(data) || !(ROUTE_KEY in data)) return data;
  const { [ROUTE_KEY]: route, ...rest } = data;
  return 'data' in (route as Route) ? (route as Route).data : rest;
}

/** A copy of a request's data that carries the route `steps`. */
export function withSteps(data: RequestData, steps: readonly Step[]): RequestData {
  const userData = withoutRoute(data);
  return isPlainObject(userData)
    ? { ...userData, [ROUTE_KEY]: { steps } }
    : { [ROUTE_KEY]: { steps, data: userData } };
}

/** Merges `more` into a copy of `data` if both are plain objects. Otherwise `more` replaces `data`. */
export function mergeData(data: RequestData, more: RequestData): RequestData {
  if (more === undefined) return data;
  return isPlainObject(data) && isPlainObject(more) ? { ...data, ...more } : more;
}

/** One pattern's view of one response. It creates the requests whose responses return to that pattern. */
export class PatternContext<OwnStep extends Step> {
  readonly response: CrawlResponse;
  readonly run: Run;
  /** Undefined if this pattern did not request the page, as for a start page. */
  readonly step: OwnStep | undefined;
  /** The user's data. */
  data: RequestData;
  readonly #outerSteps: readonly Step[];

  constructor(pattern: OwnStep['pattern'], response: CrawlResponse, run: Run) {
    this.response = response;
    this.run = run;
    this.data = withoutRoute(response.data);
    this.#outerSteps = enclosingSteps.get(response.request) ?? [];
    const step = stepsOf(response.request)[this.#outerSteps.length];
    this.step = step?.pattern === pattern ? (step as OwnStep) : undefined;
  }

  /**
   * Creates a request with the user's data and no route yet. Unlike with `response.follow`, it need not be
   * yielded.
   */
  follow(url: string, fields?: Partial<CrawlRequest>): CrawlRequest {
    const { request, lineage } = this.response;
    return new CrawlRequest(url, {
      data: this.data,
      session: request.session,
      lineage,
      bulk: 'link',
      ...fields,
    });
  }

  /**
   * Like `follow`, for a page that continues this one. On the same origin it keeps this request's headers and
   * options.
   */
  continuation(url: string): CrawlRequest {
    const { overrides, onError, ...request } = this.response.request;
    if (new URL(url).origin !== new URL(request.url).origin) return this.follow(url, { onError });
    const { 'content-type': _type, 'content-length': _length, ...headers } = request.headers;
    return this.follow(url, { overrides, onError, headers, headerNames: request.headerNames });
  }

  /** Copies `request`, so that its response returns to this pattern with `step`. */
  routeBack(request: CrawlRequest, step: OwnStep): CrawlRequest {
    const data = withSteps(request.data, [...this.#outerSteps, step]);
    request.used = true;
    return new CrawlRequest(request.url, { ...request, callback: this.response.request.callback, data });
  }

  /**
   * Like `routeBack`, for a page that only `callback` needs to see. If no pattern encloses this one, a named
   * callback gets the request directly. A name is always checked, so that a wrong one fails before the
   * download.
   */
  routeToCallback(callback: CallbackRef, request: CrawlRequest, step: OwnStep): CrawlRequest {
    if (typeof callback !== 'string') return this.routeBack(request, step);
    if (this.#outerSteps.length === 0) return request.with({ callback });
    findCallback(this.run.spider, callback);
    return this.routeBack(request, step);
  }

  /**
   * The response to pass to the user's functions. Its `data` has no route, and a nested pattern continues
   * after `step`.
   */
  userResponse(step: OwnStep): CrawlResponse {
    const request = new CrawlRequest(this.response.request.url, this.response.request);
    enclosingSteps.set(request, [...this.#outerSteps, step]);
    return Object.defineProperty(this.response.with({ request }), 'data', { value: this.data });
  }

  /** This context for the same page with `step`. The steps of inner patterns were meant for another page, so they go. */
  restart(step: OwnStep): PatternContext<OwnStep> {
    const request = this.routeBack(this.response.request, step);
    enclosingSteps.set(request, this.#outerSteps);
    return new PatternContext(step.pattern, this.response.with({ request }), this.run);
  }

  /** Calls a user's callback with this response, and yields its outputs. */
  call(callback: CallbackRef, step: OwnStep): AsyncGenerator<object> {
    const { run } = this;
    return outputsOf(
      () => findCallback<Callback>(run.spider, callback).call(run.spider, this.userResponse(step), run),
      warnOnReturn(run, labelOf(callback, 'anonymous')),
    );
  }
}
