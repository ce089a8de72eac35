import type { Run } from '../../model/callback.js';
import { CrawlRequest, request as makeRequest } from '../../model/request.js';

/**
 * The run as `signIn` gets it. Its `fetch` and `session` default to the session that signs in. Its requests skip the
 * login check, and the cache, which would answer with a form whose token is out of date.
 */
export function signInRun(run: Run, session: string): Run {
  const own: Run = {
    ...run,
    session: (name = session) => run.session(name),
    async fetch(target, init = {}) {
      const given = target instanceof CrawlRequest ? target.with(init) : makeRequest(target, init);
      const overrides = {
        useCache: false,
        retryIf: undefined,
        ...given.overrides,
        skipsLogin: true as const,
      };
      const response = await run.fetch(
        new CrawlRequest(given.url, { ...given, session: given.session ?? session, overrides }),
      );
      // This makes `response.fetch` a request of the sign-in too.
      response.run = own;
      return response;
    },
  };
  return own;
}
