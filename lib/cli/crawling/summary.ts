import { safeText } from '../../base/terminal.js';
import { printable, redact } from '../../base/terminal-text.js';
import type { JobReport, Run } from '../../index.js';
import { screen } from '../terminal/screen.js';
import {
  formatBytes,
  formatCount,
  formatDuration,
  formatNumber,
  formatTable,
  styleText,
} from '../terminal/text.js';
import { splitChanges } from './item-summary.js';
import { whatIsMissing } from './missing.js';

function formatCounts(counts: Record<string, number> = {}): string {
  return Object.entries(counts)
    .sort(([, a], [, b]) => b - a)
    .slice(0, 8)
    .map(([name, count]) => `${name}: ${formatNumber(count)}`)
    .join(', ');
}

/** How a crawl ended. */
interface Ending {
  failed: boolean;
  missedExpectation?: boolean;
  /** How many items reached the output. */
  items: number;
  /** Replaces the first line. */
  title?: string;
  /** More rows for the table. */
  rows?: string[][];
}

function headline(run: Run, { failed, missedExpectation, items }: Ending): string {
  const { finishReason, complete, pages, errors, elapsed } = run.stats;
  const natural = complete ? 'Finished' : 'Incomplete';
  const reached = finishReason === 'finished' ? natural : `Stopped (${finishReason})`;
  const ending = failed ? 'Failed' : missedExpectation ? 'Missed an expectation' : reached;
  const totals = [formatCount(pages, 'page'), formatCount(items, 'item'), formatCount(errors, 'error')];
  const line = `${ending} after ${formatDuration(elapsed)}: ${totals.join(', ')}`;
  return complete ? line : `${line}. ${whatIsMissing(run, run.progress().queued)}`;
}

/** Table rows for the counters that are not zero, and for each error code with its first occurrence. */
export function statsRows(stats: JobReport['stats']): string[][] {
  const rows = [
    [
      'responses',
      stats.responses ? `${formatCounts(stats.responsesByStatus)} (${formatBytes(stats.bytes ?? 0)})` : '',
    ],
    ['retries', formatCounts(stats.retriesByReason)],
    ['left out', formatCounts(stats.dropsByReason)],
    ['items dropped', formatCounts(stats.itemDropsByReason)],
    ['counters', formatCounts(stats.counters)],
  ];
  for (const [code, { count, message, url }] of Object.entries(stats.errorsByCode ?? {})) {
    // The log already has the message, so the URL is enough.
    const example = code === 'HTTP_STATUS' || url === undefined ? message.split('\n', 1)[0] : url;
    rows.push([code, `${formatCount(count, 'time')}, first: ${example}`]);
  }
  return rows.filter(([, text]) => text);
}

/** Prints the final stats of a crawl, followed by `notes` on what to do next. */
export function printSummary(run: Run, ending: Ending, notes: readonly string[]): void {
  const { stats, log, options } = run;
  const { failed } = ending;
  const title = ending.title ?? headline(run, ending);
  const [changes, otherStats] = splitChanges(run);
  const rows = [...changes, ...statsRows(otherStats), ...(ending.rows ?? [])];
  const details = formatTable(rows, '  ').map((line) => printable(redact(line)));
  const lacksResults = ending.missedExpectation || (stats.finishReason === 'finished' && !stats.complete);
  const isJson = options.logFormat === 'json';
  const onScreen = options.logTo === screen;
  const printsText = !(isJson && onScreen) && log.enabled('info');
  if (!printsText || !onScreen) {
    log[failed ? 'error' : lacksResults ? 'warn' : 'info'](title, isJson ? { stats } : undefined);
    if (!isJson) for (const line of details) log.info(line);
    for (const note of notes) log.warn(note);
  }
  if (!printsText) return;
  const lines = [
    styleText(failed ? 'red' : lacksResults ? 'yellow' : 'bold', printable(title)),
    ...details,
    ...notes.map((note) => styleText('yellow', safeText(redact(note)))),
  ];
  screen.write(`${lines.join('\n')}\n`);
}
