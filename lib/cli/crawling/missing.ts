import type { Missing } from '../../base/stats.js';
import type { Run } from '../../index.js';
import { formatCount } from '../terminal/text.js';

/** The counts that are not zero, as in `['2 pages', '1 item']`. */
export function missingParts({ requests, items, files, other }: Missing): string[] {
  return [
    requests > 0 && formatCount(requests, 'page'),
    items > 0 && formatCount(items, 'item'),
    files > 0 && formatCount(files, 'file'),
    other > 0 && formatCount(other, 'other result'),
  ].filter((part) => part !== false);
}

function remedy({ options, stats }: Run, hasFailures: boolean): string {
  const finished = stats.finishReason === 'finished';
  const { requests, items, files } = stats.missing;
  if (finished && requests + items + files === 0)
    return 'Fix the cause of the errors, and start a new crawl.';
  if (options.replay && finished && stats.errorsByCode.NOT_IN_ARCHIVE) {
    const fetchThem = options.job ? 'with --retry-failed and without "replay"' : 'without "replay"';
    return `Add the archives that have the missing responses, or crawl ${fetchThem}.`;
  }
  if (!options.job) {
    return finished
      ? 'Crawl again with --job <folder>, so that --retry-failed can repeat only what fails.'
      : 'Crawl again with --job <folder>, so that a stopped crawl can be resumed.';
  }
  if (!hasFailures) return 'Run the same command again to resume.';
  if (options.retryFailed && finished) return 'Fix the cause of the errors, and run the same command again.';
  if (options.retryFailed) return 'Run the same command again to resume.';
  return `Run the same command with --retry-failed to ${finished ? 'try again' : 'resume and try again'}.`;
}

/** What an incomplete crawl lacks, and how to get it. */
export function whatIsMissing(run: Run, queued: number): string {
  const { missing, finishReason } = run.stats;
  const failures = missingParts(missing);
  const rest = `the rest of the crawl${queued > 0 ? ` (${formatCount(queued, 'request')} queued)` : ''}`;
  const parts = finishReason === 'finished' ? failures : [...failures, rest];
  if (parts.length === 0) return 'Missing: every page, because all requests were left out.';
  return `Missing: ${parts.join(', ')}. ${remedy(run, failures.length > 0)}`;
}
