import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { codeOf } from '../../base/error.js';
import { crawl, ndjson } from '../../index.js';
import { showProgress } from '../crawling/progress.js';
import { stopOnSignals } from '../crawling/signals.js';
import { siteSpider } from '../crawling/site-spider.js';
import { printSummary } from '../crawling/summary.js';
import { Verdict, whyNoItems } from '../crawling/verdict.js';
import { type OptionFlags, optionsFor } from '../loading/options.js';
import { isUrl, loadSpider } from '../loading/spider.js';
import { divertConsole, screen } from '../terminal/screen.js';

interface CrawlFlags extends OptionFlags {
  output?: string[];
}

export async function run(target: string, flags: CrawlFlags): Promise<void> {
  divertConsole();
  const found = isUrl(target) ? undefined : await loadSpider(target);
  const items = crawl(found?.spider ?? siteSpider(target), {
    logTo: screen,
    ...(await optionsFor(flags, found)),
  });
  const { run } = items;
  const verdict = new Verdict(run);
  const ends = [stopOnSignals(run), showProgress(run)];
  const file = flags.output?.[0];
  try {
    await pipeline(items, ndjson(), file ? createWriteStream(file, { flags: 'a' }) : process.stdout);
  } catch (error) {
    if (codeOf(error) === 'EPIPE') return;
    throw error;
  } finally {
    for (const end of ends) end();
  }
  if (!verdict.opened) return;
  printSummary(run, verdict.failed, run.stats.items ? [] : [`No items: ${whyNoItems(run.stats, undefined)}`]);
  if (verdict.failed) process.exitCode ||= 1;
}
