import { STATUS_CODES } from 'node:http';
import { hostOf } from '../../base/url.js';
import type { RequestOverrides } from '../../model/request.js';
import { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import { toughCookie } from '../cookies/store.js';

/** A request that the browser holds until it is answered, as the DevTools protocol describes it. */
export interface Paused {
  requestId: string;
  frameId: string;
  resourceType: string;
  request: {
    url: string;
    method: string;
    headers: Record<string, string>;
    postDataEntries?: { bytes?: string }[];
  };
}

export interface Answer {
  responseCode: number;
  responsePhrase: string;
  responseHeaders: { name: string; value: string }[];
  body: string;
}

const DOWNLOADERS_OWN = /^(cookie|host|connection|content-length|accept-encoding|sec-ch-ua.*)$/;
const NOT_FOR_THE_BROWSER = /^(set-cookie|content-(length|encoding|disposition)|transfer-encoding)$/;

/** The browser judges each answer and follows redirects itself, so that it knows where an answer comes from. */
const AS_IT_COMES: RequestOverrides = {
  acceptStatus: true,
  maxRedirects: 0,
  contentTypes: undefined,
  retryIf: undefined,
};

/** The downloader keeps a header as one character for each byte, and the browser as text. */
export function textOf(header: string): string {
  return Buffer.from(header, 'latin1').toString();
}

export function headerOf(text: string): string {
  return Buffer.from(text).toString('latin1');
}

function siteOf(url: string): string {
  const host = hostOf(url);
  return /^[\d.]+$|^\[/.test(host)
    ? host
    : (toughCookie().getPublicSuffix(host, { ignoreError: true }) ?? host);
}

/** What a page's own requests keep of the overrides of the request for the page. */
function inherited({ overrides = {} }: CrawlRequest, isSameOrigin: boolean): RequestOverrides {
  const { render: _render, sink: _sink, encoding: _encoding, auth, ...rest } = overrides;
  return auth && (isSameOrigin || auth.host) ? { ...rest, auth } : rest;
}

/** The side request for what a page wants to load. `origin` asked for the page, and `top` is its address by now. */
export function sideRequest(
  { request, resourceType }: Paused,
  origin: CrawlRequest,
  top: string,
  cancel: AbortSignal,
): CrawlRequest {
  const url = new URL(request.url);
  const isSameOrigin = url.origin === new URL(origin.url).origin;
  const { 'content-type': _type, ...own } = isSameOrigin ? origin.headers : {};
  const asked = Object.entries(request.headers)
    .map(([name, value]) => [name.toLowerCase(), headerOf(value)] as const)
    .filter(([name]) => !DOWNLOADERS_OWN.test(name));
  const parts = request.postDataEntries?.map(({ bytes = '' }) => Buffer.from(bytes, 'base64'));
  const overrides: RequestOverrides = { ...inherited(origin, isSameOrigin), ...AS_IT_COMES, cancel };
  if (resourceType !== 'Document') overrides.offsite = true;
  if (siteOf(url.href) !== siteOf(top)) overrides.cookies = false;
  return new CrawlRequest(url.href, {
    method: request.method,
    headers: { ...own, ...Object.fromEntries(asked) },
    body: parts && Buffer.concat(parts),
    session: origin.session,
    // It names no referrer, since the browser has set that header by the page's policy.
    lineage: { role: 'side', depth: origin.depth, root: origin.lineage?.root ?? '' },
    overrides,
  });
}

export function answerOf(response: CrawlResponse, isDocument: boolean): Answer {
  const headers = { ...response.headers };
  // The browser is told the encoding, so that it reads a page as the selectors would.
  if (isDocument && response.kind === 'html' && !headers['content-type']?.includes('xhtml')) {
    headers['content-type'] = `text/html; charset=${response.encoding}`;
  }
  const responseHeaders = Object.entries(headers)
    .filter(([name]) => !NOT_FOR_THE_BROWSER.test(name) && /^[\w-]+$/.test(name))
    .flatMap(([name, values]) => [values ?? []].flat().map((value) => ({ name, value: textOf(value) })));
  const body = response.body.toString('base64');
  return {
    responseCode: response.status,
    responsePhrase: STATUS_CODES[response.status] ?? 'Unknown',
    responseHeaders,
    body,
  };
}
