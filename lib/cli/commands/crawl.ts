import { pipeline } from 'node:stream/promises';
import { codeOf } from '../../base/error.js';
import { crawl, type Run } from '../../index.js';
import type { Extraction, ExtractionFlags } from '../crawling/extraction.js';
import { missingParts, whatIsMissing } from '../crawling/missing.js';
import { CrawlOutcome } from '../crawling/outcome.js';
import { createOutput, type OutputFlags, sanitizeStdout } from '../crawling/output.js';
import { showProgress } from '../crawling/progress.js';
import { failOnUnhandledErrors, stopOnSignals } from '../crawling/signals.js';
import { printSummary } from '../crawling/summary.js';
import { type OptionFlags, optionsFor } from '../loading/options.js';
import { type FoundSpider, isUrl, loadSpider } from '../loading/spider.js';
import { formatError, usageError } from '../terminal/failure.js';
import { redirectConsole, screen } from '../terminal/screen.js';

interface CrawlFlags extends OptionFlags, OutputFlags, ExtractionFlags {
  start?: string;
  stats?: string;
  strict?: boolean;
}

type ResolvedSpider = Pick<FoundSpider, 'spider'> & { file?: string; extraction?: Extraction };

async function resolveSpider(target: string | undefined, flags: CrawlFlags): Promise<ResolvedSpider> {
  if (target !== undefined && !isUrl(target)) {
    const found = await loadSpider(target);
    if ((flags.extract ?? flags.each ?? flags.field ?? flags.follow) === undefined) return found;
    throw usageError(
      '--extract, --each, --field and --follow go with a URL. A spider says in its own code what to take.',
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

function summaryNotes(
  { stats, options }: Run,
  outcome: CrawlOutcome,
  extraction: Extraction | undefined,
): string[] {
  const finished = stats.finishReason === 'finished';
  const unmatched = extraction?.hasSelectors && outcome.producedItems ? extraction.unmatched : [];
  const notes = [
    stats.items <= stats.itemDrops &&
      stats.finishReason !== 'interrupted' &&
      `No items: ${outcome.whyNoItems()}`,
    unmatched.length > 0 && `Nothing matched ${unmatched.map((name) => `--field ${name}`).join(', ')}.`,
    extraction?.followMatched === false &&
      finished &&
      stats.pages > 0 &&
      !outcome.resumed &&
      'No link matched --follow.',
    options.job &&
      (stats.failed > 0 || missingParts(stats.missing).length > 0) &&
      `To see what failed: silkline job ${options.job}`,
  ];
  return notes.filter((note) => typeof note === 'string');
}

export async function run(target: string | undefined, flags: CrawlFlags): Promise<void> {
  redirectConsole();
  const resolved = await resolveSpider(target, flags);
  const options = await optionsFor(flags, resolved.extraction ? undefined : resolved);
  // The `middleware` option normally replaces a spider's own. The built-in spider needs its off-site check,
  // so the two lists are joined.
  if (resolved.extraction)
    options.middleware &&= [...(resolved.spider.options?.middleware ?? []), ...options.middleware];
  if (flags.retryFailed && !options.job)
    throw usageError('--retry-failed needs the --job whose failures to retry.');
  const list =
    flags.start === undefined ? undefined : (await import('../start-list/open.js')).startList(flags.start);
  const items = crawl(list ? { ...resolved.spider, start: list } : resolved.spider, {
    logTo: screen,
    ...options,
  });
  const output = createOutput(items.run, flags);
  const outcome = new CrawlOutcome(items.run);
  const writeStats =
    flags.stats === undefined
      ? undefined
      : (await import('../crawling/stats-file.js')).statsFile(flags.stats, items.run.stats);
  const cleanups = [
    stopOnSignals(items.run),
    failOnUnhandledErrors(items),
    showProgress(items.run),
    sanitizeStdout(),
  ];
  let failure: { error: unknown } | undefined;
  try {
    await pipeline(items, output);
  } catch (error) {
    if (codeOf(error) !== 'EPIPE') failure = { error };
  }
  // Wait for the run to close first. Until then the stats are not final, and the signal handlers are still
  // needed.
  await items.run.closed.catch((error) => {
    failure ??= { error };
  });
  for (const cleanup of cleanups) cleanup();
  writeStats?.();
  const { complete, finishReason } = items.run.stats;
  // The reader of stdout closed the pipe early, as `head` does. That is not a failure.
  const readerLeft = !failure && finishReason === 'cancelled';
  const failed = !readerLeft && (failure !== undefined || outcome.failed);
  if (failed) process.exitCode ||= 1;
  else if (flags.strict && !complete) process.exitCode ||= 3;
  if (readerLeft) return;
  if (outcome.opened) {
    const notes = failure ? [] : summaryNotes(items.run, outcome, resolved.extraction);
    printSummary(items.run, { failed, items: outcome.keptItems }, notes);
  } else if (!failure && !complete)
    items.run.log.warn(`The job is incomplete. ${whatIsMissing(items.run, 0)}`);
  if (!failure) return;
  const isJson = options.logFormat === 'json';
  if (options.logTo || isJson)
    items.run.log.error(formatError(failure.error), isJson ? { code: codeOf(failure.error) } : undefined);
  // The caller prints a thrown error on stderr. Do not throw if a JSON log line has already reported it
  // there.
  if (options.logTo || !isJson || !items.run.log.enabled('error')) throw failure.error;
}
