import { type Check, is, isRecord } from '../base/check.js';
import type { Callback, Run } from '../model/callback.js';
import { outputsOf } from '../model/outputs.js';
import { CrawlRequest } from '../model/request.js';
import type { RequestData } from '../model/request-init.js';
import type { CrawlResponse } from '../model/response.js';
import { findCallback } from '../model/spider.js';

/** The key of request data that patterns keep their state under. Jobs store it, so it must never change. */
const KEY = '$silkline';

/** What one pattern needs to know when its request comes back. Plain data. */
export interface Step {
  readonly pattern: string;
}

/** A step for each pattern between the request's callback and the user's, outermost first. */
interface Route {
  readonly steps: readonly Step[];
  /** The user's data, where that is no plain object and so cannot hold the route. */
  readonly data?: unknown;
}

/** A callback as patterns take it: a function, or a key of the spider's `callbacks`. */
export type Target = string | Callback;

export const target: Check = is.either(is.name, is.function);

/** For a request that a pattern has passed to its callback: the steps of the patterns that it has been through. */
const passed: WeakMap<CrawlRequest, readonly Step[]> = new WeakMap();

function isPlain(data: unknown): data is Record<string, unknown> {
  return isRecord(data) && [Object.prototype, null].includes(Object.getPrototypeOf(data));
}

export function stepsOf({ data }: CrawlRequest): readonly Step[] {
  return (data?.[KEY] as Route | undefined)?.steps ?? [];
}

function withoutRoute(data: RequestData): RequestData {
  if (!isPlain(data) || !(KEY in data)) return data;
  const { [KEY]: route, ...rest } = data;
  return 'data' in (route as Route) ? (route as Route).data : rest;
}

/** `more` laid over `data`, if both are plain objects, and else `more` alone. */
export function mergeData(data: RequestData, more: RequestData): RequestData {
  if (more === undefined) return data;
  return isPlain(data) && isPlain(more) ? { ...data, ...more } : more;
}

/** One response in the hands of one pattern. It makes the requests that find their way back to that pattern. */
export class Visit<Own extends Step> {
  readonly response: CrawlResponse;
  readonly run: Run;
  /** Undefined on a page that the pattern did not ask for itself. */
  readonly step: Own | undefined;
  /** The user's data. */
  data: RequestData;
  readonly #outer: readonly Step[];

  constructor(pattern: Own['pattern'], response: CrawlResponse, run: Run) {
    this.response = response;
    this.run = run;
    this.data = withoutRoute(response.data);
    this.#outer = passed.get(response.request) ?? [];
    const step = stepsOf(response.request)[this.#outer.length];
    this.step = step?.pattern === pattern ? (step as Own) : undefined;
  }

  /** A request with the user's data and no way back yet. Unlike `response.follow`, it may go unused. */
  follow(url: string, fields?: Partial<CrawlRequest>): CrawlRequest {
    const { request, lineage } = this.response;
    return new CrawlRequest(url, { data: this.data, session: request.session, lineage, ...fields });
  }

  /** Like `follow`, for a page that continues this one: on the same site it is asked for in the same way. */
  continuation(url: string): CrawlRequest {
    const { overrides, onError, ...request } = this.response.request;
    if (new URL(url).origin !== new URL(request.url).origin) return this.follow(url, { onError });
    const { 'content-type': _type, 'content-length': _length, ...headers } = request.headers;
    return this.follow(url, { overrides, onError, headers });
  }

  /** A copy of `request` that comes back to this pattern with `step`. */
  back(request: CrawlRequest, step: Own): CrawlRequest {
    const steps = [...this.#outer, step];
    const own = withoutRoute(request.data);
    const data = isPlain(own) ? { ...own, [KEY]: { steps } } : { [KEY]: { steps, data: own } };
    request.used = true;
    return new CrawlRequest(request.url, { ...request, callback: this.response.request.callback, data });
  }

  /** Like `back`, for a page that is only to be given to `callback`. A named one needs no detour. */
  toward(callback: Target, request: CrawlRequest, step: Own): CrawlRequest {
    if (typeof callback !== 'string') return this.back(request, step);
    if (this.#outer.length === 0) return request.with({ callback });
    findCallback(this.run.spider, callback);
    return this.back(request, step);
  }

  /** The response as the user's functions get it: `data` is theirs alone, and a pattern among them goes on from `step`. */
  view(step: Own): CrawlResponse {
    const request = new CrawlRequest(this.response.request.url, this.response.request);
    passed.set(request, [...this.#outer, step]);
    return Object.defineProperty(this.response.with({ request }), 'data', { value: this.data });
  }

  /** The outputs of a callback of the user's for this response. */
  call(callback: Target, step: Own): AsyncGenerator<object> {
    const { run } = this;
    return outputsOf(() =>
      findCallback<Callback>(run.spider, callback).call(run.spider, this.view(step), run),
    );
  }
}
