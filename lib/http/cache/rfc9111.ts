import { hash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { httpDate } from '../pacing/retry-after.js';
import type { Entry } from './store.js';

type RequestHeaders = Readonly<Record<string, string>>;
type Directives = ReadonlyMap<string, string>;

/** The statuses that may be cached without explicit freshness information. */
const CACHEABLE_BY_DEFAULT: ReadonlySet<number> = new Set([
  200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501,
]);

function parseCacheControl(headers: IncomingHttpHeaders): Directives {
  const text = headers['cache-control'] ?? (/no-cache/i.test(headers.pragma ?? '') ? 'no-cache' : '');
  const found = [...text.toLowerCase().matchAll(/([\w-]+)(?:=(?:"([^"]*)"|([^\s,;]*)))?/g)];
  // If a directive is repeated, the first one applies.
  return new Map(found.reverse().map(([, name = '', quoted, bare]) => [name, quoted ?? bare ?? '']));
}

/** A directive's value in milliseconds. A value that is not a number counts as 0. */
function durationOf(directives: Directives, name: string): number | undefined {
  const value = directives.get(name);
  return value === undefined ? undefined : Math.max(Number(value) * 1000 || 0, 0);
}

function lifetimeOf({ status, headers, storedAt }: Entry): number {
  const stated = durationOf(parseCacheControl(headers), 'max-age');
  if (stated !== undefined) return stated;
  const date = httpDate(headers.date) || storedAt;
  if (headers.expires !== undefined) return httpDate(headers.expires) - date || 0;
  if (status === 301 || status === 308) return Infinity;
  return (date - httpDate(headers['last-modified'])) / 10 || 0;
}

function ageOf({ headers, askedAt, storedAt }: Entry, now: number): number {
  const apparent = storedAt - httpDate(headers.date) || 0;
  const stated = Math.max(Number(headers.age) * 1000 || 0, 0) + (storedAt - askedAt);
  return Math.max(apparent, stated) + (now - storedAt);
}

/** A hash of the request headers that `Vary` names. It distinguishes the responses for one URL. */
export function variantOf(headers: IncomingHttpHeaders, sent: RequestHeaders): string {
  const names = headers.vary?.toLowerCase().match(/[^\s,]+/g) ?? [];
  return hash('sha1', JSON.stringify(names.map((name) => sent[name])));
}

export function mayStore(
  { status, headers }: Pick<Entry, 'status' | 'headers'>,
  sent: RequestHeaders,
): boolean {
  const directives = parseCacheControl(headers);
  if (directives.has('no-store') || parseCacheControl(sent).has('no-store')) return false;
  if (status === 206 || headers.vary?.includes('*')) return false;
  const allowed = ['max-age', 'public', 'private'].some((name) => directives.has(name));
  return allowed || headers.expires !== undefined || CACHEABLE_BY_DEFAULT.has(status);
}

/** Whether the response permits stale use, which happens with `max-stale` or when the server is unreachable. */
export function mayBeStale({ headers }: Entry): boolean {
  const directives = parseCacheControl(headers);
  return !directives.has('must-revalidate') && !directives.has('no-cache');
}

/** Whether a private cache may serve the entry without revalidation. */
export function isFresh(entry: Entry, sent: RequestHeaders, now: number): boolean {
  const requested = parseCacheControl(sent);
  if (requested.has('no-cache') || parseCacheControl(entry.headers).has('no-cache')) return false;
  const age = ageOf(entry, now);
  if (age >= (durationOf(requested, 'max-age') ?? Infinity)) return false;
  const maxStale = requested.get('max-stale') === '' ? Infinity : (durationOf(requested, 'max-stale') ?? 0);
  return (
    age + (durationOf(requested, 'min-fresh') ?? 0) < lifetimeOf(entry) + (mayBeStale(entry) ? maxStale : 0)
  );
}

/** The request headers that revalidate the entry. */
export function validatorsOf({ headers }: Entry): Record<string, string> {
  const { etag, 'last-modified': modified } = headers;
  return { ...(etag && { 'if-none-match': etag }), ...(modified && { 'if-modified-since': modified }) };
}

/** The stored headers, updated with those of a 304 response. */
export function refreshed(stored: IncomingHttpHeaders, fresh: IncomingHttpHeaders): IncomingHttpHeaders {
  const { 'content-length': _length, 'content-encoding': _coding, ...updated } = fresh;
  const { age: _age, date: _date, ...retained } = stored;
  return { ...retained, ...updated };
}
