import type { IncomingHttpHeaders } from 'node:http';
import { namesOf } from '../model/header-names.js';
import type { CrawlRequest } from '../model/request.js';
import { ACCEPT_ENCODING } from './body/codings.js';
import { type HopOptions, originOf } from './hop.js';
import { parseReferrerPolicy, refererFor } from './referrer.js';

const ACCEPT = 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8';

/** The transport sets these headers itself. A user's value, such as one copied from a browser's tools, is ignored. */
const CONNECTION_HEADERS =
  /^(?:content-length|transfer-encoding|keep-alive|upgrade|expect|te|proxy-connection)$/;

/** These headers are not lists. If a server repeats one, the first non-empty value is used. */
const SINGLE_VALUE_HEADERS =
  /^(?:location|refresh|retry-after|etag|last-modified|date|expires|age|content-length)$/;

/** Converts a header value to one character per byte. A value with characters outside Latin-1 is encoded as UTF-8. */
export function asHeaderBytes(value: string): string {
  return /[^\0-\xff]/.test(value) ? Buffer.from(value).toString('latin1') : value;
}

function setHeader(headers: Record<string, string>, name: string, value: string): void {
  if (value === '' || CONNECTION_HEADERS.test(name)) delete headers[name];
  else headers[name] = asHeaderBytes(value);
}

/**
 * The headers to send. A request's headers override the run's headers, which override the defaults. An empty value
 * removes a header.
 */
export function headersToSend(request: CrawlRequest, options: HopOptions): Record<string, string> {
  const headers: Record<string, string> = {
    'user-agent': asHeaderBytes(options.userAgent),
    accept: ACCEPT,
    'accept-language': 'en',
    'accept-encoding': ACCEPT_ENCODING,
  };
  const { lineage, overrides, method } = request;
  if (lineage?.referrer) {
    const policy =
      overrides?.referrerPolicy ?? parseReferrerPolicy(lineage.referrerPolicy) ?? options.referrerPolicy;
    const referer = refererFor(originOf(request.url), lineage.referrer, policy);
    if (referer) headers.referer = referer;
    if (referer && method !== 'GET' && method !== 'HEAD') headers.origin = originOf(referer);
  }
  for (const name in options.headers) {
    // The credentials policy adds these two, and only for the hosts that may receive them.
    if (name === 'authorization' || name === 'cookie') continue;
    if (name === 'user-agent' && overrides?.userAgent) continue;
    if (name !== 'host' || !overrides?.crossedOrigin)
      setHeader(headers, name, options.headers[name] as string);
  }
  for (const name in request.headers) setHeader(headers, name, request.headers[name] as string);
  return headers;
}

/** Gives the headers of `headersToSend` the names that the user wrote. A request's spelling overrides the run's. */
export function asWritten(
  headers: Record<string, string>,
  request: CrawlRequest,
  options: HopOptions,
): Record<string, string> {
  const runNames = namesOf(options.headers);
  if (!runNames && !request.headerNames) return headers;
  const names = new Map<string, string>();
  for (const name of runNames ?? []) {
    const key = name.toLowerCase();
    // The credentials and cookies policies move the run's values into the request.
    if (!(key in request.headers) || key === 'authorization' || key === 'cookie') names.set(key, name);
  }
  for (const name of request.headerNames ?? []) names.set(name.toLowerCase(), name);
  return Object.fromEntries(Object.entries(headers).map(([key, value]) => [names.get(key) ?? key, value]));
}

/** Makes each header one string, except `set-cookie`, which is always an array. */
export function headersReceived(headers: Record<string, string | string[] | undefined>): IncomingHttpHeaders {
  for (const name in headers) {
    const value = headers[name];
    if (name === 'set-cookie') headers[name] = [value ?? []].flat();
    else if (Array.isArray(value))
      headers[name] = SINGLE_VALUE_HEADERS.test(name) ? value.find(Boolean) : value.join(', ');
  }
  return headers;
}
