import { SilklineError } from '../base/error.js';
import { didYouMean } from '../base/nearest.js';
import { redact } from '../base/terminal-text.js';
import type { JobFailure } from '../contracts/failures.js';
import type { Spider } from '../model/callback.js';
import type { Lineage } from '../model/lineage.js';
import { CrawlRequest, NO_DATA } from '../model/request.js';
import { type Json, restoreValue, storeValue } from './stored-value.js';

/** A request as a job stores it. Fields with their default value are `undefined`, so `JSON.stringify` omits them. */
export interface StoredRequest {
  url: string;
  method?: string;
  headers?: Record<string, string>;
  /** The names of `headers` that were written with capitals. */
  headerNames?: readonly string[];
  /** In Base64. */
  body?: string;
  callback?: string;
  onError?: string;
  data?: Json;
  priority?: number;
  dedupe?: false;
  session?: string;
  notBefore?: number;
  overrides?: Json;
  retried?: number;
  ungrouped?: true;
  lineage?: Lineage;
}

/** The function's key in the spider's `callbacks`, or "parse". */
export function callbackName(spider: Spider, fn: unknown): string | undefined {
  const named = spider.callbacks ?? {};
  const key = Object.keys(named).find((name) => named[name] === fn);
  return key ?? (fn === spider.parse && !Object.hasOwn(named, 'parse') ? 'parse' : undefined);
}

function nameOf(spider: Spider, reference: unknown, what: () => string): string | undefined {
  if (typeof reference !== 'function') return reference as string | undefined;
  const name = callbackName(spider, reference);
  if (name !== undefined) return name;
  const message = `A job cannot store ${what()}, which is a function. Put it in the spider's "callbacks", name it by its key, and pass what it needs in "data".`;
  throw new SilklineError('NOT_STORABLE', message);
}

/**
 * Implements `Job.checkStorable`. A function is allowed only as the whole value, and only if it is a spider's callback.
 */
export function checkStorable(spider: Spider, value: unknown, what: string): void {
  if (typeof value === 'function') nameOf(spider, value, () => what);
  else storeValue(value, what);
}

/** Serializes a table's value. The spider's callbacks in it are stored, and later restored, as their keys. */
export function tableText(spider: Spider, value: unknown, what: string): string {
  return JSON.stringify(storeValue(value, what, '', (fn) => callbackName(spider, fn)));
}

/** A snapshot of the request. Throws NOT_STORABLE, naming the part that cannot be stored. */
export function storeRequest(spider: Spider, request: CrawlRequest): StoredRequest {
  const { url, method, headers, data, overrides, onError, notBefore } = request;
  const what = (): string => `the request for ${redact(url.slice(0, 200))}`;
  return {
    url,
    method: method === 'GET' ? undefined : method,
    headers: Object.keys(headers).length > 0 ? { ...headers } : undefined,
    headerNames: request.headerNames,
    body: request.body?.toString('base64'),
    callback: nameOf(spider, request.callback, () => `the callback of ${what()}`),
    onError:
      onError === spider.onError ? undefined : nameOf(spider, onError, () => `the onError of ${what()}`),
    data: data === NO_DATA ? undefined : storeValue(data, what(), 'data'),
    priority: request.priority || undefined,
    dedupe: request.dedupe ? undefined : false,
    session: request.session,
    notBefore: notBefore || undefined,
    overrides: overrides && storeValue(overrides, what()),
    retried: request.retried || undefined,
    ungrouped: request.ungrouped || undefined,
    lineage: request.lineage,
  };
}

/** Creates a request from its stored form. It shares only `lineage` and `headerNames`, both read-only. */
export function restoreRequest(stored: StoredRequest, bulk?: CrawlRequest['bulk']): CrawlRequest {
  const { url, headers, body, data, overrides } = stored;
  return new CrawlRequest(url, {
    // Copy field by field, because spreading objects of many different shapes is slow.
    method: stored.method,
    callback: stored.callback,
    onError: stored.onError,
    priority: stored.priority,
    dedupe: stored.dedupe,
    session: stored.session,
    notBefore: stored.notBefore,
    retried: stored.retried,
    ungrouped: stored.ungrouped,
    bulk,
    lineage: stored.lineage,
    headers: { ...headers },
    headerNames: stored.headerNames,
    body: body === undefined ? undefined : Buffer.from(body, 'base64'),
    data: data === undefined ? undefined : restoreValue(data),
    overrides: overrides === undefined ? undefined : (restoreValue(overrides) as CrawlRequest['overrides']),
  });
}

/** The stored form of a request that has failed, with the items that its retry must not yield again. */
export function withYielded(stored: StoredRequest, { openRequest }: CrawlRequest): StoredRequest {
  const yielded = openRequest?.yielded;
  return yielded?.length && stored.lineage ? { ...stored, lineage: { ...stored.lineage, yielded } } : stored;
}

/**
 * A failed request as it was before its first try. Each retry had lowered its priority by one. It bypasses the cache,
 * which would repeat the error or the redirect to a login page, unless only its callback has failed.
 */
export function resetRetries(stored: StoredRequest, { code }: Pick<JobFailure, 'code'>): StoredRequest {
  const priority = (stored.priority ?? 0) + (stored.retried ?? 0);
  const overrides =
    code === 'CALLBACK_FAILED'
      ? stored.overrides
      : { ...(stored.overrides as object | undefined), revisit: true };
  return { ...stored, priority, overrides, retried: undefined, notBefore: undefined };
}

/** The keys of the callbacks that a stored request needs. */
export function callbacksOf({ callback = 'parse', onError }: StoredRequest): string[] {
  return onError === undefined ? [callback] : [callback, onError];
}

/** Throws UNKNOWN_CALLBACK unless the spider still has each of the callbacks that the job's requests name. */
export function checkCallbacks(spider: Spider, names: Iterable<string>, job: string): void {
  const known = [...Object.keys(spider.callbacks ?? {}), ...(spider.parse ? ['parse'] : [])];
  for (const name of names) {
    if (known.includes(name)) continue;
    const message = `The job ${redact(job)} has work for the callback "${name}", which the spider "${spider.name}" no longer has. Keep that key in "callbacks" until the job is finished, or start a new job.${didYouMean(name, known)}`;
    throw new SilklineError('UNKNOWN_CALLBACK', message);
  }
}
