import { redact } from '../../base/terminal-text.js';
import type { CrawlRequest } from '../../model/request.js';
import type { DownloadContext } from '../context.js';
import type { Sessions } from '../cookies/sessions.js';
import { targetOf } from '../hop.js';

const WORD =
  '(?:(?:log|sign)[-_]?(?:out|off)|endsession|abmelden|ausloggen|deconnexion|cerrar[-_]sesion|uitloggen)';
const HINT: RegExp = new RegExp(WORD, 'i');
/** The word must be a whole segment or parameter, so that `/blog/how-to-log-out` and `/catalogout` do not match. */
const SIGN_OUT_TARGET: RegExp = new RegExp(
  `(?:[/?&]|[?&](?:action|do|a|act|op|cmd|mode|task|route|page|view|controller)=(?:\\w+(?:\\.|%2F))?|[/=]Special(?::|%3A))(?:(?:user|account|customer|member|do|wp|j_spring_security)[-_]?)?${WORD}(?:servlet)?(?:\\.\\w{2,6})?(?:$|[/?&;=])`,
  'i',
);

/** Whether a link that is followed in bulk must be skipped, because it would end its session. */
export function skipsSignOut(context: DownloadContext, sessions: Sessions, request: CrawlRequest): boolean {
  if (!sessions.inUse && !sessions.hasPosted && !context.spider.login) return false;
  const { url, bulk } = request;
  if (bulk !== 'sign-out' && !(HINT.test(url) && SIGN_OUT_TARGET.test(targetOf(url)))) return false;
  const hasCookies =
    context.optionsFor(request).cookies && Boolean(sessions.find(request.session)?.header(url));
  if (hasCookies || context.spider.login) return true;
  if (sessions.hasPosted) {
    const message = `${redact(url)} looks like a sign-out link. It is followed, because the session has no cookies for it. If it ends your login, leave it out with "deny".`;
    context.reporter.warnOnce('sign-out link', message);
  }
  return false;
}
