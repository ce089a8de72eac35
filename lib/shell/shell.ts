import { inspect } from 'node:util';
import { redact } from '../base/terminal-text.js';
import type { Run, Spider } from '../model/callback.js';
import type { RequestInit } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { find } from './find.js';
import { startRepl } from './repl.js';
import { initFor, requestFor } from './user-request.js';
import { view } from './view.js';

export interface ShellSetup {
  run: Run;
  response: CrawlResponse | undefined;
  spider: Spider | undefined;
  output: NodeJS.WriteStream;
  variables?: Record<string, unknown>;
  /** Ends the crawl that the shell was opened from. */
  stop?: () => void;
}

/** Wraps text so that the shell prints it as it is, without quotes. */
function rawText(text: string): object {
  return { [inspect.custom]: () => text };
}

function helpFor({ spider, stop }: ShellSetup, response: CrawlResponse | undefined): string {
  return [
    `response      ${response ? `${response.status} ${redact(response.url)}` : 'none yet'}`,
    'request       the request of that response',
    ...(spider ? [`spider, run   "${spider.name}" and its run`] : []),
    "find('text')  proposes selectors",
    'fetch(url)    loads another page',
    'view()        opens the page in a browser',
    'help          shows this help',
    ...(stop
      ? ['Ctrl-D        continues the crawl', '.stop         ends the crawl']
      : ['Ctrl-D        exits']),
  ].join('\n');
}

/** Runs the shell until the user leaves it. */
export function runShell(setup: ShellSetup): Promise<void> {
  const { run, spider, output, variables, stop } = setup;
  let { response } = setup;
  const page = (given: CrawlResponse | undefined = response): CrawlResponse => {
    if (given) return given;
    throw new Error("There is no page yet. Load one with fetch('https://…').");
  };
  const help = (): object => rawText(helpFor(setup, response));
  const names = {
    response,
    request: response?.request,
    spider,
    run,
    help: Object.assign(help, { [inspect.custom]: () => helpFor(setup, response) }),
    find: (text: string) => rawText(find(page(), text)),
    view: async (given?: CrawlResponse) => rawText(`Opened ${await view(page(given))}`),
    async fetch(target: unknown, init?: RequestInit): Promise<CrawlResponse> {
      const wanted = requestFor(target, response);
      response = await run.fetch(wanted, { ...initFor(run, wanted), ...init });
      Object.assign(repl.context, { response, request: response.request });
      return response;
    },
  };
  const repl = startRepl(output, helpFor(setup, response), { ...names, ...variables }, stop);
  return repl.exited;
}
