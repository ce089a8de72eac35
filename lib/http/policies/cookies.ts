import type { Middleware } from '../../model/callback.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import type { Sessions } from '../cookies/sessions.js';
import { withHeaders } from '../hop.js';
import { outdatedError } from '../login/attempt.js';
import { httpDate } from '../pacing/retry-after.js';

function nameOf(pair: string): string {
  return (pair.split('=', 1)[0] as string).trim();
}

/** A cookie in the request's own header overrides the session's cookie of the same name. */
function mergeCookies(explicit: string | undefined, stored: string): string {
  if (!explicit) return stored;
  const names = new Set(explicit.split(';').map(nameOf));
  return [explicit, ...stored.split('; ').filter((pair) => !names.has(nameOf(pair)))].join('; ');
}

/** How far the local clock is ahead of the server's. `Date` has only whole seconds, so less than one is no offset. */
function clockOffsetOf({ headers }: CrawlResponse): number {
  const offset = Date.now() - httpDate(headers.date);
  return offset < 0 || offset >= 1000 ? offset : 0;
}

/** Sends the cookies of the request's session, and stores the cookies that the response sets. */
export function cookies(context: DownloadContext, sessions: Sessions): Middleware {
  return (request, next) => {
    const signIn = request.overrides?.signIn;
    if (signIn?.mayRestart && signIn.isOutdated()) return Promise.reject(outdatedError());
    if (request.method === 'POST') sessions.hasPosted = true;
    if (!(request.overrides?.cookies ?? context.options.cookies)) return next(request);
    const stored = sessions.find(request.session)?.header(request.url);
    const sent = stored
      ? withHeaders(request, { cookie: mergeCookies(request.headers.cookie, stored) })
      : request;
    return next(sent).then((response) => {
      // A late answer to the expired session would replace the cookies of the new one.
      if (signIn?.isOutdated()) return response;
      for (const line of response.headers['set-cookie'] ?? []) {
        sessions.open(request.session).receive(line, request.url, clockOffsetOf(response));
      }
      return response;
    });
  };
}
