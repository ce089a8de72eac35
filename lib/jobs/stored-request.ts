import { SilklineError } from '../base/error.js';
import { didYouMean } from '../base/nearest.js';
import { redact } from '../base/terminal-text.js';
import type { Spider } from '../model/callback.js';
import type { Lineage } from '../model/lineage.js';
import { CrawlRequest } from '../model/request.js';
import { type Json, restoreValue, storeValue } from './stored-value.js';

/** A request as a job keeps it: fit for `JSON.stringify`, which leaves out the fields that have their default. */
export interface StoredRequest {
  url: string;
  method?: string;
  headers?: Record<string, string>;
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

const NO_DATA: unknown = new CrawlRequest('', {}).data;

/** The key under which the spider has this function. */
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

/** `Job.checkStorable`. A function passes only as the value itself, and only if it is one of the spider's callbacks. */
export function checkStorable(spider: Spider, value: unknown, what: string): void {
  if (typeof value === 'function') nameOf(spider, value, () => what);
  else storeValue(value, what);
}

/** The text of a table's value. The spider's own callbacks in it come back as their keys. */
export function tableText(spider: Spider, value: unknown, what: string): string {
  return JSON.stringify(storeValue(value, what, '', (fn) => callbackName(spider, fn)));
}

export function tableValue(text: string): unknown {
  return restoreValue(JSON.parse(text));
}

/** A snapshot of the request. Throws NOT_STORABLE, naming the part that is at fault. */
export function storeRequest(spider: Spider, request: CrawlRequest): StoredRequest {
  const { url, method, headers, data, overrides, onError, notBefore } = request;
  const what = (): string => `the request for ${redact(url.slice(0, 200))}`;
  return {
    url,
    method: method === 'GET' ? undefined : method,
    headers: Object.keys(headers).length > 0 ? { ...headers } : undefined,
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

/** A new request, which shares nothing that can be changed with `stored`. */
export function restoreRequest(stored: StoredRequest): CrawlRequest {
  const { url, headers, body, data, overrides } = stored;
  return new CrawlRequest(url, {
    // Field by field, since spreading objects of so many shapes is slow.
    method: stored.method,
    callback: stored.callback,
    onError: stored.onError,
    priority: stored.priority,
    dedupe: stored.dedupe,
    session: stored.session,
    notBefore: stored.notBefore,
    retried: stored.retried,
    ungrouped: stored.ungrouped,
    lineage: stored.lineage,
    headers: { ...headers },
    body: body === undefined ? undefined : Buffer.from(body, 'base64'),
    data: data === undefined ? undefined : restoreValue(data),
    overrides: overrides === undefined ? undefined : (restoreValue(overrides) as CrawlRequest['overrides']),
  });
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
