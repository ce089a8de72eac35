import { STATUS_CODES } from 'node:http';
import { toughCookie } from '#deferred';
import { hostOf } from '../../base/url.js';
import type { RequestOverrides } from '../../model/request.js';
import { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';

/** An intercepted request: the `Fetch.requestPaused` event of the DevTools protocol. */
export interface PausedRequest {
  requestId: string;
  /** The id of the hop that redirected to this one. */
  redirectedRequestId?: string;
  /** The id under which the `Network` events know the request. */
  networkId?: string;
  frameId: string;
  resourceType: string;
  request: {
    url: string;
    method: string;
    headers: Record<string, string>;
    postDataEntries?: { bytes?: string }[];
  };
}

export interface FulfillParams {
  responseCode: number;
  responsePhrase: string;
  responseHeaders: { name: string; value: string }[];
  body: string;
}

const DOWNLOADER_HEADERS = /^(cookie|host|connection|content-length|accept-encoding|sec-ch-ua.*)$/;
const HIDDEN_RESPONSE_HEADERS = /^(set-cookie|content-(length|encoding|disposition)|transfer-encoding)$/;

/**
 * The browser gets every response unfiltered and follows redirects itself, so it knows the true origin of each
 * response.
 */
const PASS_THROUGH: RequestOverrides = {
  acceptStatus: true,
  maxRedirects: 0,
  contentTypes: undefined,
  retryIf: undefined,
  skipsLogin: true,
};

/** Converts a header from the downloader's form (one character per byte) to the browser's form (text). */
export function decodeHeader(header: string): string {
  return Buffer.from(header, 'latin1').toString();
}

export function encodeHeader(text: string): string {
  return Buffer.from(text).toString('latin1');
}

function siteOf(url: string): string {
  const host = hostOf(url);
  return /^[\d.]+$|^\[/.test(host)
    ? host
    : (toughCookie.getPublicSuffix(host, { ignoreError: true }) ?? host);
}

export function isSameSite(url: string, other: string): boolean {
  return siteOf(url) === siteOf(other);
}

/** The overrides that a subresource request inherits from the request for its page. */
function inherited({ overrides = {} }: CrawlRequest, isSameOrigin: boolean): RequestOverrides {
  const { render: _render, sink: _sink, encoding: _encoding, auth, ...rest } = overrides;
  return auth && (isSameOrigin || auth.host) ? { ...rest, auth } : rest;
}

/**
 * Builds the side request for a resource that a page loads. `origin` is the request for the page, and `top` is the
 * current URL of the top frame.
 */
export function sideRequest(
  { request, resourceType }: PausedRequest,
  origin: CrawlRequest,
  top: string,
  hooks: Pick<RequestOverrides, 'cancel' | 'onHostWait'>,
): CrawlRequest {
  const url = new URL(request.url);
  const isSameOrigin = url.origin === new URL(origin.url).origin;
  const { 'content-type': _type, ...pageHeaders } = isSameOrigin ? origin.headers : {};
  const browserHeaders = Object.entries(request.headers)
    .map(([name, value]) => [name.toLowerCase(), encodeHeader(value)] as const)
    .filter(([name]) => !DOWNLOADER_HEADERS.test(name));
  const parts = request.postDataEntries?.map(({ bytes = '' }) => Buffer.from(bytes, 'base64'));
  const overrides: RequestOverrides = { ...inherited(origin, isSameOrigin), ...PASS_THROUGH, ...hooks };
  if (resourceType !== 'Document') overrides.offsite = true;
  if (!isSameSite(url.href, top)) overrides.cookies = false;
  return new CrawlRequest(url.href, {
    method: request.method,
    headers: { ...pageHeaders, ...Object.fromEntries(browserHeaders) },
    body: parts && Buffer.concat(parts),
    session: origin.session,
    // The lineage has no referrer, because the browser has already set that header by the page's policy.
    lineage: { role: 'side', depth: origin.depth, root: origin.lineage?.root ?? '' },
    overrides,
  });
}

export function toFulfillParams(response: CrawlResponse, isDocument: boolean): FulfillParams {
  const headers = { ...response.headers };
  // State the detected encoding, so that the browser decodes the page as the selectors would.
  if (isDocument && response.kind === 'html' && !headers['content-type']?.includes('xhtml')) {
    headers['content-type'] = `text/html; charset=${response.encoding}`;
  }
  const responseHeaders = Object.entries(headers)
    .filter(([name]) => !HIDDEN_RESPONSE_HEADERS.test(name) && /^[\w-]+$/.test(name))
    .flatMap(([name, values]) =>
      [values ?? []].flat().map((value) => ({ name, value: decodeHeader(value) })),
    );
  const body = response.body.toString('base64');
  return {
    responseCode: response.status,
    responsePhrase: STATUS_CODES[response.status] ?? 'Unknown',
    responseHeaders,
    body,
  };
}
