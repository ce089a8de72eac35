import { safeText } from '../../base/terminal.js';
import { printable, redact } from '../../base/terminal-text.js';
import type { JobReport, Run, Stats } from '../../index.js';
import { screen } from '../terminal/screen.js';
import { columns, counted, duration, figure, paint, size } from '../terminal/text.js';

function listed(counts: Record<string, number> = {}): string {
  return Object.entries(counts)
    .sort(([, a], [, b]) => b - a)
    .slice(0, 8)
    .map(([name, count]) => `${name}: ${figure(count)}`)
    .join(', ');
}

function headline(stats: Stats, failed: boolean): string {
  const { finishReason, pages, items, itemDrops, errors, elapsed } = stats;
  const ending = failed ? 'Failed' : finishReason === 'finished' ? 'Finished' : `Stopped (${finishReason})`;
  const figures = [counted(pages, 'page'), counted(items - itemDrops, 'item'), counted(errors, 'error')];
  return `${ending} after ${duration(elapsed)}: ${figures.join(', ')}`;
}

/** Rows of the figures that are not zero, and of each kind of error with its first case. */
export function detailsOf(stats: JobReport['stats']): string[][] {
  const rows = [
    ['responses', stats.responses ? `${listed(stats.responsesByStatus)} (${size(stats.bytes ?? 0)})` : ''],
    ['retries', listed(stats.retriesByReason)],
    ['left out', listed(stats.dropsByReason)],
    ['items dropped', listed(stats.itemDropsByReason)],
    ['counters', listed(stats.counters)],
  ];
  for (const [code, { count, message, url }] of Object.entries(stats.errorsByCode ?? {})) {
    // The log has given the message already, so the URL alone is enough.
    const example = code === 'HTTP_STATUS' || url === undefined ? message : url;
    rows.push([code, `${counted(count, 'time')}, first: ${example}`]);
  }
  return rows.filter(([, text]) => text);
}

/** Closes a crawl's log with its figures, and with `notes` on what to do next. */
export function printSummary(run: Run, failed: boolean, notes: readonly string[]): void {
  const { stats, log, options } = run;
  const title = headline(stats, failed);
  const details = columns(detailsOf(stats), '  ').map((line) => printable(redact(line)));
  const isJson = options.logFormat === 'json';
  const onScreen = options.logTo === screen;
  const plain = !(isJson && onScreen) && log.enabled('info');
  if (!plain || !onScreen) {
    log[failed ? 'error' : 'info'](title, isJson ? { stats } : undefined);
    if (!isJson) for (const line of details) log.info(line);
    for (const note of notes) log.warn(note);
  }
  if (!plain) return;
  const lines = [
    paint(failed ? 'red' : 'bold', printable(title)),
    ...details,
    ...notes.map((note) => paint('yellow', safeText(redact(note)))),
  ];
  screen.write(`${lines.join('\n')}\n`);
}
