import { printable, redact } from '../../base/terminal-text.js';
import { type JobReport, readJob } from '../../index.js';
import { missingParts } from '../crawling/missing.js';
import { statsRows } from '../crawling/summary.js';
import { formatCount, formatDuration, formatNumber, formatTable, print } from '../terminal/text.js';

const STATES: Record<JobReport['state'], string> = {
  running: 'running',
  stopped: 'stopped; run its crawl command again to resume',
  finished: 'finished',
};

function overviewLines({ spider, state, queued, failed, startRead, stats, feeds }: JobReport): string[] {
  const { pages = 0, items = 0, itemDrops = 0, elapsed = 0, missing } = stats;
  const lacking = missing ? missingParts(missing).join(', ') : '';
  return formatTable([
    ['spider', spider],
    ['state', STATES[state]],
    [
      'done',
      `${formatCount(pages, 'page')} and ${formatCount(Math.max(items - itemDrops - (missing?.items ?? 0), 0), 'item')} in ${formatDuration(elapsed)}`,
    ],
    ['queued', formatNumber(queued) + (startRead ? '' : ', and some start URLs have not been read yet')],
    ['failed', formatNumber(failed)],
    ...(lacking ? [['missing', lacking]] : []),
    ...feeds.map((feed) => ['output', feed]),
    ...statsRows({ ...stats, errorsByCode: {} }),
  ]);
}

function failureLines({ failures, failed }: JobReport, job: string): string[] {
  if (failed === 0) return [];
  const mayRepair = failed > failures.length || failures.some(({ retryable }) => retryable !== false);
  const more =
    failed > failures.length
      ? [`  and ${formatNumber(failed - failures.length)} more; --json lists them all`]
      : [];
  return [
    '',
    failures.some(({ kind }) => kind) ? 'Failures:' : 'Failed requests:',
    ...failures.flatMap(({ kind, method, url, code, message, retryable }) => [
      `  ${kind ?? method} ${url}`.trimEnd() + (retryable === false ? ' (a retry cannot repair this)' : ''),
      `    ${code}: ${message}`,
    ]),
    ...more,
    ...(mayRepair ? [`To try them again, run the crawl with: --job ${job} --retry-failed`] : []),
  ];
}

export async function run(job: string, flags: { failures?: number; json?: boolean }): Promise<void> {
  const report = await readJob(job, { maxFailures: flags.failures ?? (flags.json ? Infinity : 20) });
  if (flags.json) print(JSON.stringify(report, undefined, 2));
  else
    print(
      [...overviewLines(report), ...failureLines(report, job)]
        .map((line) => printable(redact(line)))
        .join('\n'),
    );
}
