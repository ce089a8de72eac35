import { SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import type { Middleware, Next } from '../../model/callback.js';
import { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import type { RedirectDeduplicator } from '../redirects/deduplicator.js';
import { isLoginUrl } from '../redirects/wall-signs.js';
import { isSignedOut } from './attempt.js';
import { MAX_REFUSED_IN_A_ROW, type SessionLogin } from './session-login.js';

/** Ends the rendering of a page that is signed out. It reaches the user only if signing in again does not help. */
class SignedOutInBrowser extends SilklineError {
  constructor(page: string, shownBy: string) {
    const sign = shownBy === page ? 'the rendered page' : shownBy;
    const message = `${page} is signed out in the browser after "signIn", as ${sign} shows. Check the credentials, the account's access to it, and "isSignedOut".`;
    super('SIGNED_OUT', redact(message));
  }
}

/** Throws if `response`, which the browser has got or built for the page of `request`, is signed out. */
export async function checkSignedIn(
  context: DownloadContext,
  request: CrawlRequest,
  response: CrawlResponse,
): Promise<void> {
  if (!context.spider.login || request.overrides?.skipsLogin || isLoginUrl(request.url)) return;
  response.run = context.run;
  if (await isSignedOut(context, request, response)) throw new SignedOutInBrowser(request.url, response.url);
}

/**
 * Keeps one session signed in for rendered pages. An application serves the same shell to everyone, so only its
 * scripts find out that the session has expired. The page is closed before `signIn` runs, which may need its tab.
 */
export class BrowserLogin {
  readonly #session: SessionLogin;
  readonly #deduplicator: RedirectDeduplicator;
  #hasWorked = false;
  #refusedInARow = 0;

  constructor(session: SessionLogin, deduplicator: RedirectDeduplicator) {
    this.#session = session;
    this.#deduplicator = deduplicator;
  }

  async send(request: CrawlRequest, render: Middleware, next: Next): Promise<CrawlResponse> {
    // The cache may have stored the answers that were signed out.
    const overrides = { ...request.overrides, revisit: true as const };
    const again = new CrawlRequest(request.url, { ...request, overrides });
    for (let resends = 0; ; resends++) {
      let isOutdated = (): boolean => false;
      try {
        const response = await render(resends === 0 ? request : again, async (document) => {
          const served = await next(document);
          isOutdated = this.#session.watch();
          return served;
        });
        this.#hasWorked = true;
        this.#refusedInARow = 0;
        if (resends === 0) return response;
        const { data } = response.request;
        return response.with({ request: data === request.data ? request : request.with({ data }) });
      } catch (thrown) {
        if (!(thrown instanceof SignedOutInBrowser)) throw thrown;
        this.#deduplicator.forget(request);
        if (isOutdated()) continue;
        // A new session can expire while the page waits for a tab, so a login that has worked gets two tries.
        if (resends < (this.#hasWorked ? 2 : 1)) await this.#session.renew(request);
        else throw ++this.#refusedInARow < MAX_REFUSED_IN_A_ROW ? thrown : this.#session.giveUp(request);
      }
    }
  }
}
