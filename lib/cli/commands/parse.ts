import { inspect } from 'node:util';
import { messageOf, SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import type { CrawlRequest } from '../../index.js';
import { visit } from '../../testing/visit.js';
import { type OptionFlags, optionsFor } from '../loading/options.js';
import { requestOf } from '../loading/page.js';
import { loadSpider } from '../loading/spider.js';
import { usageError } from '../terminal/failure.js';
import { divertConsole } from '../terminal/screen.js';
import { columns, counted, print } from '../terminal/text.js';

interface ParseFlags extends OptionFlags {
  callback?: string;
  data?: string;
  json?: boolean;
}

function dataOf(text: string | undefined): unknown {
  try {
    return text === undefined ? undefined : JSON.parse(text);
  } catch (error) {
    throw usageError(`--data takes JSON, as in --data '{"page": 2}': ${messageOf(error)}`);
  }
}

function plain({ method, url, callback = 'parse', data }: CrawlRequest): Record<string, unknown> {
  const name = typeof callback === 'string' ? callback : callback.name || 'anonymous';
  const isEmpty = typeof data === 'object' && Object.keys(data ?? {}).length === 0;
  return { method, url: redact(url), callback: name, data: isEmpty ? undefined : data };
}

function asJson(value: unknown): string {
  return JSON.stringify(value, (_key, each) => (typeof each === 'bigint' ? String(each) : each));
}

function report(items: readonly object[], requests: readonly CrawlRequest[]): string {
  const rows = requests
    .map(plain)
    .map(({ method, url, callback, data }) => [
      `${method} ${url}`,
      `-> ${callback}`,
      data === undefined ? '' : inspect(data, { breakLength: Infinity, depth: 4, compact: true }),
    ]);
  const lines = [counted(items.length, 'item'), ...items.map((item) => `  ${asJson(item)}`)];
  return [...lines, counted(requests.length, 'request'), ...columns(rows, '  ')].join('\n');
}

export async function run(target: string, url: string, flags: ParseFlags): Promise<void> {
  divertConsole();
  const found = await loadSpider(target);
  const first = requestOf(url).with({ callback: flags.callback, data: dataOf(flags.data) });
  const { items, requests, response, error } = await visit(
    found.spider,
    first,
    await optionsFor(flags, found),
  );
  if (response)
    print(flags.json ? asJson({ items, requests: requests.map(plain) }) : report(items, requests));
  else if (!error)
    throw new SilklineError('DROPPED', `${first.url} was dropped before it reached the callback.`);
  // The log has said why.
  if (error) process.exitCode = 1;
}
