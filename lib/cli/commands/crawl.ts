import { pipeline } from 'node:stream/promises';
import { codeOf } from '../../base/error.js';
import { crawl, type Run } from '../../index.js';
import type { Extraction, ExtractionFlags } from '../crawling/extraction.js';
import { guardStdout, type OutputFlags, outputFor } from '../crawling/output.js';
import { showProgress } from '../crawling/progress.js';
import { failOnStrayErrors, stopOnSignals } from '../crawling/signals.js';
import { printSummary } from '../crawling/summary.js';
import { Verdict } from '../crawling/verdict.js';
import { type OptionFlags, optionsFor } from '../loading/options.js';
import { type FoundSpider, isUrl, loadSpider } from '../loading/spider.js';
import { explain, usageError } from '../terminal/failure.js';
import { divertConsole, screen } from '../terminal/screen.js';

interface CrawlFlags extends OptionFlags, OutputFlags, ExtractionFlags {
  start?: string;
  stats?: string;
}

type Chosen = Pick<FoundSpider, 'spider'> & { file?: string; extraction?: Extraction };

async function choose(target: string | undefined, flags: CrawlFlags): Promise<Chosen> {
  if (target !== undefined && !isUrl(target)) {
    const found = await loadSpider(target);
    if ((flags.each ?? flags.field ?? flags.follow) === undefined) return found;
    throw usageError(
      '--each, --field and --follow go with a URL. A spider says in its own code what to take.',
    );
  }
  if (target === undefined && flags.start === undefined) {
    throw usageError('Give a spider or a URL, as in: silkline crawl https://example.com/');
  }
  if (target !== undefined && flags.start !== undefined)
    throw usageError('Give either a URL or --start, not both.');
  const [{ Extraction }, { siteSpider }] = await Promise.all([
    import('../crawling/extraction.js'),
    import('../crawling/site-spider.js'),
  ]);
  const extraction = new Extraction(flags);
  return { spider: siteSpider(target, extraction, flags.follow), extraction };
}

function notesOn({ stats, options }: Run, verdict: Verdict, extraction: Extraction | undefined): string[] {
  const finished = stats.finishReason === 'finished';
  const unmatched = extraction?.chosen && verdict.madeItems ? extraction.unmatched : [];
  const notes = [
    stats.items <= stats.itemDrops &&
      stats.finishReason !== 'interrupted' &&
      `No items: ${verdict.whyNoItems()}`,
    unmatched.length > 0 && `Nothing matched ${unmatched.map((name) => `--field ${name}`).join(', ')}.`,
    extraction?.followed === false &&
      finished &&
      stats.pages > 0 &&
      !verdict.resumed &&
      'No link matched --follow.',
    options.job && !finished && 'Run the same command again to resume.',
    options.job && finished && stats.failed > 0 && `To see what failed: silkline job ${options.job}`,
  ];
  return notes.filter((note) => typeof note === 'string');
}

export async function run(target: string | undefined, flags: CrawlFlags): Promise<void> {
  divertConsole();
  const chosen = await choose(target, flags);
  const options = await optionsFor(flags, chosen.extraction ? undefined : chosen);
  // The project's middleware joins the built-in spider's, where it would replace that of a spider of its own.
  if (chosen.extraction)
    options.middleware &&= [...(chosen.spider.options?.middleware ?? []), ...options.middleware];
  if (flags.retryFailed && !options.job)
    throw usageError('--retry-failed needs the --job whose failures to retry.');
  const list =
    flags.start === undefined ? undefined : (await import('../start-list/open.js')).startList(flags.start);
  const items = crawl(list ? { ...chosen.spider, start: list } : chosen.spider, {
    logTo: screen,
    ...options,
  });
  const output = outputFor(items.run, flags);
  const verdict = new Verdict(items.run);
  const writeStats =
    flags.stats === undefined
      ? undefined
      : (await import('../crawling/stats-file.js')).statsFile(flags.stats, items.run.stats);
  const undo = [stopOnSignals(items.run), failOnStrayErrors(items), showProgress(items.run), guardStdout()];
  let failure: { error: unknown } | undefined;
  try {
    await pipeline(items, output);
  } catch (error) {
    if (codeOf(error) !== 'EPIPE') failure = { error };
  }
  await items.run.closed.catch((error) => {
    failure ??= { error };
  });
  for (const each of undo) each();
  writeStats?.();
  // The reader of stdout has all that it wants, as `head` does.
  if (!failure && items.run.stats.finishReason === 'cancelled') return;
  const failed = failure !== undefined || verdict.failed;
  if (failed) process.exitCode ||= 1;
  if (verdict.opened)
    printSummary(items.run, failed, failure ? [] : notesOn(items.run, verdict, chosen.extraction));
  if (!failure) return;
  const isJson = options.logFormat === 'json';
  if (options.logTo || isJson)
    items.run.log.error(explain(failure.error), isJson ? { code: codeOf(failure.error) } : undefined);
  if (options.logTo || !isJson || !items.run.log.enabled('error')) throw failure.error;
}
