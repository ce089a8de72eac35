import { hash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { httpDate } from '../pacing/retry-after.js';
import type { Entry } from './store.js';

type Sent = Readonly<Record<string, string>>;
type Directives = ReadonlyMap<string, string>;

/** The statuses that may be kept without the server saying so. */
const BY_DEFAULT: ReadonlySet<number> = new Set([200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501]);

function directivesIn(headers: IncomingHttpHeaders): Directives {
  const text = headers['cache-control'] ?? (/no-cache/i.test(headers.pragma ?? '') ? 'no-cache' : '');
  const found = [...text.toLowerCase().matchAll(/([\w-]+)(?:=(?:"([^"]*)"|([^\s,;]*)))?/g)];
  // Of a directive that is repeated, the first counts.
  return new Map(found.reverse().map(([, name = '', quoted, bare]) => [name, quoted ?? bare ?? '']));
}

/** A directive's seconds as milliseconds. One that is no number counts as 0. */
function timeIn(directives: Directives, name: string): number | undefined {
  const value = directives.get(name);
  return value === undefined ? undefined : Math.max(Number(value) * 1000 || 0, 0);
}

function lifetimeOf({ status, headers, storedAt }: Entry): number {
  const stated = timeIn(directivesIn(headers), 'max-age');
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

/** What tells apart the answers to one URL. */
export function variantOf(headers: IncomingHttpHeaders, sent: Sent): string {
  const names = headers.vary?.toLowerCase().match(/[^\s,]+/g) ?? [];
  return hash('sha1', JSON.stringify(names.map((name) => sent[name])));
}

export function mayStore({ status, headers }: Pick<Entry, 'status' | 'headers'>, sent: Sent): boolean {
  const directives = directivesIn(headers);
  if (directives.has('no-store') || directivesIn(sent).has('no-store')) return false;
  if (status === 206 || headers.vary?.includes('*')) return false;
  const allowed = ['max-age', 'public', 'private'].some((name) => directives.has(name));
  return allowed || headers.expires !== undefined || BY_DEFAULT.has(status);
}

/** Whether it may still be used when it is stale: because the request allows that, or the server is away. */
export function mayBeStale({ headers }: Entry): boolean {
  const directives = directivesIn(headers);
  return !directives.has('must-revalidate') && !directives.has('no-cache');
}

/** Whether a private cache may use it without asking the server. */
export function isFresh(entry: Entry, sent: Sent, now: number): boolean {
  const wishes = directivesIn(sent);
  if (wishes.has('no-cache') || directivesIn(entry.headers).has('no-cache')) return false;
  const age = ageOf(entry, now);
  if (age >= (timeIn(wishes, 'max-age') ?? Infinity)) return false;
  const slack = wishes.get('max-stale') === '' ? Infinity : (timeIn(wishes, 'max-stale') ?? 0);
  return age + (timeIn(wishes, 'min-fresh') ?? 0) < lifetimeOf(entry) + (mayBeStale(entry) ? slack : 0);
}

/** The headers that ask whether it has changed. */
export function validatorsOf({ headers }: Entry): Record<string, string> {
  const { etag, 'last-modified': modified } = headers;
  return { ...(etag && { 'if-none-match': etag }), ...(modified && { 'if-modified-since': modified }) };
}

/** The kept headers, brought up to date by a 304. */
export function refreshed(kept: IncomingHttpHeaders, fresh: IncomingHttpHeaders): IncomingHttpHeaders {
  const { 'content-length': _length, 'content-encoding': _coding, ...news } = fresh;
  const { age: _age, date: _date, ...lasting } = kept;
  return { ...lasting, ...news };
}
