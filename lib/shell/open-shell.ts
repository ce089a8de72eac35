import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { CrawlResponse } from '../model/response.js';

/**
 * Opens the shell on a callback's response, and resolves when it is left. The shells of callbacks that run at
 * once open one after the other. `variables` become names in the shell.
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
