import type { IncomingHttpHeaders } from 'node:http';
import { domainOf, hostOf, isWithin } from '../../base/url.js';
import { contextOf } from '../../core/context.js';
import { DropRequest, type Middleware, type Options, type ResponseHead, type Run } from '../../index.js';
import { isHtml, siteOf } from '../crawling/site.js';
import type { UrlScope } from '../crawling/url-scope.js';
import { CHECK_ONLY } from './link-targets.js';

/** The `data` of a request for a link. */
export interface LinkData {
  /** The number of links from the start page, which is 0 without `maxDepth`; or `CHECK_ONLY`. */
  depth: number;
  /** Set if a redirect has a fragment of its own. A browser then ignores the link's fragment. */
  hasNewFragment?: boolean;
}

/** Which URLs a check may request. */
export interface LinkScope {
  /** The start URL, without a fragment. */
  start: string;
  scope: UrlScope;
  external: boolean;
}

/** Receiving a body of this size costs less than opening a new connection. */
const SMALL_BODY: number = 64 * 1024;
/** The most that is read of another site's page, or of a body that states no type. */
const MAX_DOUBTFUL_BODY: number = 4 * 1024 * 1024;
const EXTERNAL_DELAY = 250;
/** Any host may get these of the user's headers. The downloader itself keeps the last two from other hosts. */
const SHARED_HEADERS = /^(?:user-agent|accept(?:-.*)?|from|authorization|cookie)$/i;

export function isStyleSheet(headers: IncomingHttpHeaders): boolean {
  return /^\s*text\/css/i.test(headers['content-type'] ?? '');
}

/** Why a URL must not be requested, if it must not. */
export function reasonToSkip(url: string, { start, scope, external }: LinkScope): string | undefined {
  if (scope.denies(url)) return 'denied';
  return external || siteOf(url) === siteOf(start) ? undefined : 'offsite';
}

/** Every link gets a GET, because many servers answer HEAD wrongly. This stops the bodies that are not needed. */
function stopAtHeaders({ status, headers, expectedLength = Infinity, request }: ResponseHead) {
  const mayBePage = isHtml(headers) || !headers['content-type'];
  const isNeeded =
    status < 300 && (mayBePage || (isStyleSheet(headers) && request.data.depth !== CHECK_ONLY));
  return isNeeded || expectedLength <= SMALL_BODY ? undefined : 'deliver';
}

/** Gives another site one request at a time, with a pause between them, unless the user has chosen its pace. */
function slowDown(host: string, run: Run): void {
  const { limits, options } = contextOf(run);
  const chosen = new Set(Object.keys(options.hosts).map((name) => domainOf(name) ?? name));
  if (options.autoThrottle || isWithin(host, chosen)) return;
  limits.tune(host, { perHost: 1, delay: EXTERNAL_DELAY });
}

/** Applies the scope to each hop of a redirect, and treats other sites differently from the one that is checked. */
function hopMiddleware(links: LinkScope, ownHeaders: Record<string, string>, getRun: () => Run): Middleware {
  const site = siteOf(links.start);
  return (sent, next) => {
    const isOwn = siteOf(sent.url) === site;
    const isStart = sent.callback === 'start';
    const reason = isStart ? !isOwn && 'offsite' : reasonToSkip(sent.url, links);
    if (reason) {
      const why = reason === 'denied' ? 'matches --deny' : 'is another site';
      return Promise.reject(new DropRequest(reason, `It redirects to ${sent.url}, which ${why}.`));
    }
    if (sent.url.includes('#')) (sent.data as LinkData).hasNewFragment = true;
    if (isOwn) return next(sent.with({ headers: ownHeaders }));
    // Limits are kept by host name, so slowing down another port would slow down the site itself.
    if (hostOf(sent.url) !== hostOf(links.start)) slowDown(hostOf(sent.url), getRun());
    return next(sent);
  };
}

/** The user's options, with the changes that a check of links needs. */
export function downloadOptions(links: LinkScope, given: Options, getRun: () => Run): Options {
  const site = siteOf(links.start);
  const headers = Object.entries(given.headers ?? {});
  const ownHeaders = Object.fromEntries(headers.filter(([name]) => !SHARED_HEADERS.test(name)));
  return {
    ...given,
    timeout: given.timeout ?? 30_000,
    hostPatience: given.hostPatience ?? 60_000,
    // The checker applies `maxDepth` itself, because the links of the deepest pages must still be requested.
    maxDepth: Infinity,
    acceptStatus: true,
    contentTypes: undefined,
    headers: Object.fromEntries(headers.filter(([name]) => SHARED_HEADERS.test(name))),
    middleware: [hopMiddleware(links, ownHeaders, getRun), ...(given.middleware ?? [])],
    onHeaders: stopAtHeaders,
    onChunk: (_chunk, { received, headers, url }) =>
      received > MAX_DOUBTFUL_BODY && (!headers['content-type'] || siteOf(url) !== site)
        ? 'deliver'
        : undefined,
  };
}
