import { STATUS_CODES } from 'node:http';
import { printable, redact } from '../../base/terminal-text.js';
import type { CrawlResponse } from '../../index.js';
import { fetchPage, type PageFlags, withRun } from '../loading/page.js';
import { formatBytes, print, printNotice } from '../terminal/text.js';

function statusOf({ status, url }: CrawlResponse): string {
  return `${status} ${STATUS_CODES[status] ?? ''} ${redact(url)}`;
}

function headersOf({ headers }: CrawlResponse): string[] {
  return Object.entries(headers).flatMap(([name, values = []]) =>
    [values].flat().map((value) => `${name}: ${value}`),
  );
}

function printBody(response: CrawlResponse): void {
  if (!process.stdout.isTTY) process.stdout.write(response.body);
  else if (response.kind !== 'binary') print(response.text.replace(/\r?\n$/, ''));
  else printNotice(`The body (${formatBytes(response.body.length)}) is not text. To save it, add: > file`);
}

export function run(url: string, flags: PageFlags & { headers?: boolean }): Promise<void> {
  return withRun(flags, async (run) => {
    const response = await fetchPage(run, url);
    for (const hop of response.redirects) run.log.info(`Redirected from ${hop}`);
    if (flags.headers) print(...[statusOf(response), ...headersOf(response)].map(printable));
    else printBody(response);
    if (response.status < 400) return;
    if (!flags.headers) printNotice(statusOf(response));
    process.exitCode = 1;
  });
}
