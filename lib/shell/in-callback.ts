import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import type { CrawlResponse } from '../model/response.js';
import { runShell } from './shell.js';

/** There is one keyboard, so the shells take turns. */
let turn: Promise<unknown> = Promise.resolve();
const stopped: WeakSet<Run> = new WeakSet();

/** Runs a shell on stderr, since stdout may be carrying the crawl's items. */
export function shellInCallback(
  run: Run,
  response: CrawlResponse,
  variables: Record<string, unknown>,
): Promise<void> {
  const stop = (): void => {
    stopped.add(run);
    run.stop('shell');
  };
  const open = async (): Promise<void> => {
    if (stopped.has(run) || contextOf(run).signal.aborted) return;
    await runShell({ run, response, spider: run.spider, output: process.stderr, variables, stop });
  };
  const mine = turn.then(open);
  turn = mine.catch(() => {});
  return mine;
}
