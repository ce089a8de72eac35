// The functions of `login` are not callbacks, but are easily written as if they were.
import { types } from 'node:util';
import { Selection } from '../../select/selection.js';
import { CrawlRequest } from '../request.js';
import { warnOf } from './warnings.js';

/** Warns if `signIn` has returned or yielded its request, which nothing sends. */
export function checkSignInResult(result: unknown, run: object): void {
  if (!(result instanceof CrawlRequest || types.isGeneratorObject(result))) return;
  warnOf(run)(
    'signIn request',
    'A request that "signIn" returns or yields is not sent. Write "await run.fetch(request)" in an async function.',
  );
}

/** The meaning of what `isSignedOut` has returned. A selection counts only if it has a match. */
export function saysSignedOut(result: unknown): boolean {
  return result instanceof Selection ? result.length > 0 : Boolean(result);
}
