import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { CrawlResponse } from '../model/response.js';

/**
 * Opens the interactive shell on a callback's response, and resolves when the user leaves it. If several
 * callbacks call this at once, their shells open one after another. The keys of `variables` become variables
 * in the shell.
 */
export async function openShell(
  response: CrawlResponse,
  variables: Record<string, unknown> = {},
): Promise<void> {
  if (!(response instanceof CrawlResponse) || !response.run) {
    const message = `openShell() takes the response that a callback was given, but got ${describe(response)}.`;
    throw new SilklineError('INVALID_ARGUMENT', message);
  }
  const { shellInCallback } = await import('./in-callback.js');
  await shellInCallback(response.run, response, variables);
}
