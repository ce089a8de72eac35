import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import type { CrawlResponse } from '../model/response.js';
import { runShell } from './shell.js';

/** Settles when the last queued shell has closed. There is only one stdin, so shells open one at a time. */
let queue: Promise<unknown> = Promise.resolve();
const stoppedRuns: WeakSet<Run> = new WeakSet();

/** Runs a shell on stderr, since stdout may be carrying the crawl's items. */
export function shellInCallback(
  run: Run,
  response: CrawlResponse,
  variables: Record<string, unknown>,
): Promise<void> {
  const stop = (): void => {
    stoppedRuns.add(run);
    run.stop('shell');
  };
  const open = async (): Promise<void> => {
    if (stoppedRuns.has(run) || contextOf(run).signal.aborted) return;
    await runShell({ run, response, spider: run.spider, output: process.stderr, variables, stop });
  };
  const closed = queue.then(open);
  queue = closed.catch(() => {});
  return closed;
}
