import { codeOf } from '../../base/error.js';
import { crawl, type Run } from '../../index.js';
import { type ChangesFlags, withChanges } from '../crawling/changes.js';
import type { Extraction, ExtractionFlags } from '../crawling/extraction.js';
import { fieldRows } from '../crawling/item-summary.js';
import { missingParts, whatIsMissing } from '../crawling/missing.js';
import { CrawlOutcome } from '../crawling/outcome.js';
import { createOutput, type OutputFlags } from '../crawling/output.js';
import { type EndFlags, runToEnd, throwFailure } from '../crawling/run-to-end.js';
import { whyNoListedPages } from '../crawling/site-sitemaps.js';
import type { SiteFlags } from '../crawling/site-spider.js';
import { printSummary } from '../crawling/summary.js';
import { whyOnlyStartPage } from '../crawling/url-scope.js';
import { type OptionFlags, optionsFor } from '../loading/options.js';
import { type FoundSpider, isUrl, loadSpider } from '../loading/spider.js';
import { usageError } from '../terminal/failure.js';
import { redirectConsole, screen } from '../terminal/screen.js';

interface CrawlFlags extends OptionFlags, OutputFlags, ExtractionFlags, SiteFlags, ChangesFlags, EndFlags {
  start?: string;
  strict?: boolean;
}

type ResolvedSpider = Pick<FoundSpider, 'spider'> & { file?: string; extraction?: Extraction };

const URL_ONLY_FLAGS = ['allow', 'deny', 'under', 'sitemap', 'since'] as const;

async function resolveSpider(target: string | undefined, flags: CrawlFlags): Promise<ResolvedSpider> {
  if (target !== undefined && !isUrl(target)) {
    const found = await loadSpider(target);
    const given = URL_ONLY_FLAGS.find((name) => flags[name] !== undefined);
    if (given)
      throw usageError(`--${given} works only with a URL. With a spider, choose the links in its code.`);
    if ((flags.extract ?? flags.each ?? flags.field ?? flags.follow) === undefined) return found;
    throw usageError(
      '--extract, --each, --field and --follow work only with a URL. With a spider, select the data in its code.',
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
  return { spider: siteSpider(target, extraction, flags), extraction };
}

function summaryNotes(
  { stats, options }: Run,
  outcome: CrawlOutcome,
  extraction: Extraction | undefined,
  flags: CrawlFlags,
): string[] {
  const finished = stats.finishReason === 'finished';
  const unmatched = extraction?.hasSelectors && outcome.producedItems ? extraction.unmatched : [];
  const notes = [
    stats.items <= stats.itemDrops &&
      !stats.itemDropsByReason.unchanged &&
      stats.finishReason !== 'interrupted' &&
      `No items: ${whyNoListedPages(stats, flags) ?? outcome.whyNoItems()}`,
    outcome.whyEmptyItems(extraction?.hasSelectors === false),
    whyOnlyStartPage(stats),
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
    throw usageError('--retry-failed needs --job, because only a job keeps its failures.');
  const list =
    flags.start === undefined ? undefined : (await import('../start-list/open.js')).startList(flags.start);
  const spider = withChanges(list ? { ...resolved.spider, start: list } : resolved.spider, flags);
  const items = crawl(spider, { logTo: screen, ...options });
  const output = createOutput(items.run, flags);
  const outcome = new CrawlOutcome(items.run);
  const failure = await runToEnd(items, output, flags, () => outcome.failed);
  const { complete, finishReason } = items.run.stats;
  // The reader of stdout closed the pipe early, as `head` does. That is not a failure.
  const readerLeft = !failure && finishReason === 'cancelled';
  const missedExpectation = codeOf(failure?.error) === 'EXPECTATION_FAILED';
  const threw = failure !== undefined && !missedExpectation;
  const failed = !readerLeft && (threw || outcome.failed);
  if (failed) process.exitCode ||= 1;
  else if (missedExpectation || (flags.strict && !complete)) process.exitCode ||= 3;
  if (readerLeft) return;
  if (outcome.opened) {
    const notes = threw ? [] : summaryNotes(items.run, outcome, resolved.extraction, flags);
    const ending = { failed, missedExpectation, items: outcome.keptItems, rows: fieldRows(items.run) };
    printSummary(items.run, ending, notes);
  } else if (!failure && !complete)
    items.run.log.warn(`The job is incomplete. ${whatIsMissing(items.run, 0)}`);
  if (failure) throwFailure(failure.error, items.run);
}
