import { SilklineError, wrapError } from '../../base/error.js';
import { isHttp } from '../../base/url.js';
import type { Login, Next } from '../../model/callback.js';
import { saysSignedOut } from '../../model/mistakes/login.js';
import { isDrop } from '../../model/outcomes.js';
import { CrawlRequest, type RequestOverrides } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import { nextHop } from '../redirects/next-hop.js';
import { refreshTarget } from '../redirects/refresh.js';
import { isLoginUrl, urlSuggestsWall } from '../redirects/wall-signs.js';
import { HeldSink } from './held-sink.js';

/** One try of a request, and what the login check says of its response. */
export interface Attempt {
  readonly response: CrawlResponse;
  /** `unchecked` means that the response says nothing about the session. */
  readonly state: 'signed-in' | 'signed-out' | 'unchecked';
}

/** Ends a redirect chain that began before its session's latest sign-in. The login policy sends the request again. */
export function outdatedError(): SilklineError {
  const message = 'The session has signed in again. A middleware that catches this error must rethrow it.';
  return new SilklineError('SESSION_RENEWED', message);
}

/** A download does not follow a meta refresh. If that points to a wall, the check must see the wall, so this fetches it. */
async function behindRefresh(page: CrawlResponse, next: Next): Promise<CrawlResponse> {
  const url = refreshTarget(page, Infinity);
  if (url === undefined || !isHttp(url) || !urlSuggestsWall(page.url, url)) return page;
  const { sink: _sink, ...overrides } = page.request.overrides ?? {};
  const hop = nextHop(new CrawlRequest(page.request.url, { ...page.request, overrides }), page, url, false);
  const redirects = [...page.redirects, page.url];
  try {
    const wall = await next(hop);
    return wall.with({ request: page.request, redirects });
  } catch (thrown) {
    if (!isDrop(thrown)) throw thrown;
    return page.with({ url, redirects });
  }
}

function needsCheck(context: DownloadContext, request: CrawlRequest, response: CrawlResponse): boolean {
  const { status, redirects } = response;
  // A server in trouble says nothing about the session.
  if (status !== 401 && status !== 403 && context.optionsFor(request).retryStatus.includes(status))
    return false;
  // A link to the login page itself gives the form, whether the session is signed in or not.
  return status >= 300 || redirects.length > 0 || !isLoginUrl(request.url);
}

/** What the spider's `isSignedOut` says of a response in the session of `request`. */
export async function isSignedOut(
  { spider }: DownloadContext,
  request: CrawlRequest,
  response: CrawlResponse,
): Promise<boolean> {
  try {
    return saysSignedOut(await (spider.login as Login).isSignedOut(response, request.session ?? 'default'));
  } catch (error) {
    throw wrapError(error, 'HOOK_FAILED', '"isSignedOut" threw');
  }
}

/** Sends `request` with `extra` overrides, and asks `isSignedOut` about the response. */
export async function attempt(
  context: DownloadContext,
  request: CrawlRequest,
  next: Next,
  extra: RequestOverrides,
): Promise<Attempt> {
  const held = request.overrides?.sink && new HeldSink(request.overrides.sink);
  const overrides = { ...request.overrides, ...extra, ...(held && { sink: held.sink }) };
  const answer = await next(new CrawlRequest(request.url, { ...request, overrides }));
  const { data } = answer.request;
  const response = answer.with({ request: data === request.data ? request : request.with({ data }) });
  response.run = context.run;
  const body = held?.body;
  const wentToSink = held && !body && response.status < 300 && response.body.length === 0;
  let state: Attempt['state'] = 'unchecked';
  if (!wentToSink && needsCheck(context, request, response)) {
    const page = body ? await behindRefresh(answer.with({ body }), next) : response;
    if (await isSignedOut(context, request, page)) state = 'signed-out';
    else if (response.status < 300) state = 'signed-in';
  }
  if (state !== 'signed-out') await held?.release();
  return { response, state };
}
