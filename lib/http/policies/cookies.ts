import type { Middleware } from '../../model/callback.js';
import type { DownloadContext } from '../context.js';
import type { Sessions } from '../cookies/sessions.js';
import { withHeaders } from '../hop.js';

function nameOf(pair: string): string {
  return (pair.split('=', 1)[0] as string).trim();
}

/** A cookie that was set by hand takes the place of the session's one of that name. */
function merged(byHand: string | undefined, kept: string): string {
  if (!byHand) return kept;
  const names = new Set(byHand.split(';').map(nameOf));
  return [byHand, ...kept.split('; ').filter((pair) => !names.has(nameOf(pair)))].join('; ');
}

/** Sends the cookies of the request's session, and keeps those that come back. */
export function cookies(context: DownloadContext, sessions: Sessions): Middleware {
  return (request, next) => {
    if (!(request.overrides?.cookies ?? context.options.cookies)) return next(request);
    const kept = sessions.find(request.session)?.header(request.url);
    const sent = kept ? withHeaders(request, { cookie: merged(request.headers.cookie, kept) }) : request;
    return next(sent).then((response) => {
      for (const line of response.headers['set-cookie'] ?? []) {
        sessions.open(request.session).receive(line, request.url);
      }
      return response;
    });
  };
}
