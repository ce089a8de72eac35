import { inspect } from 'node:util';
import { messageOf, SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import type { CrawlRequest } from '../../index.js';
import { crawlPage } from '../../testing/crawl-page.js';
import { type OptionFlags, pageOptionsFor } from '../loading/options.js';
import { requestFromArgument } from '../loading/page.js';
import { loadSpider } from '../loading/spider.js';
import { usageError } from '../terminal/failure.js';
import { redirectConsole } from '../terminal/screen.js';
import { formatCount, formatTable, print } from '../terminal/text.js';

interface ParseFlags extends OptionFlags {
  callback?: string;
  data?: string;
  json?: boolean;
}

function parseData(text: string | undefined): unknown {
  try {
    return text === undefined ? undefined : JSON.parse(text);
  } catch (error) {
    throw usageError(`--data takes JSON, as in --data '{"page": 2}': ${messageOf(error)}`);
  }
}

function serializeRequest({ method, url, callback = 'parse', data }: CrawlRequest): Record<string, unknown> {
  const name = typeof callback === 'string' ? callback : callback.name || 'anonymous';
  const isEmpty = typeof data === 'object' && Object.keys(data ?? {}).length === 0;
  return { method, url: redact(url), callback: name, data: isEmpty ? undefined : data };
}

function asJson(value: unknown): string {
  return JSON.stringify(value, (_key, each) => (typeof each === 'bigint' ? String(each) : each));
}

function formatReport(items: readonly object[], requests: readonly CrawlRequest[]): string {
  const rows = requests
    .map(serializeRequest)
    .map(({ method, url, callback, data }) => [
      `${method} ${url}`,
      `-> ${callback}`,
      data === undefined ? '' : inspect(data, { breakLength: Infinity, depth: 4, compact: true }),
    ]);
  const lines = [formatCount(items.length, 'item'), ...items.map((item) => `  ${asJson(item)}`)];
  return [...lines, formatCount(requests.length, 'request'), ...formatTable(rows, '  ')].join('\n');
}

export async function run(target: string, url: string, flags: ParseFlags): Promise<void> {
  redirectConsole();
  const found = await loadSpider(target);
  const first = requestFromArgument(url).with({ callback: flags.callback, data: parseData(flags.data) });
  const { items, requests, response, error } = await crawlPage(
    found.spider,
    first,
    await pageOptionsFor(flags, found),
  );
  if (response)
    print(
      flags.json
        ? asJson({ items, requests: requests.map(serializeRequest) })
        : formatReport(items, requests),
    );
  else if (!error)
    throw new SilklineError('DROPPED', `${first.url} was dropped before it reached the callback.`);
  // The run has already logged the error.
  if (error) process.exitCode = 1;
}
