import { printable, redact } from '../../base/terminal-text.js';
import type { Run, Stats } from '../../index.js';
import { safeText } from '../../shell/terminal.js';
import { screen } from '../terminal/screen.js';
import { columns, counted, duration, figure, paint, size } from '../terminal/text.js';

function listed(counts: Record<string, number>): string {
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

/** The figures that are not zero, and each kind of error with its first case. */
export function detailsOf(stats: Omit<Stats, 'count' | 'toJSON'>): string[] {
  const rows = [
    ['responses', stats.responses > 0 ? `${listed(stats.responsesByStatus)} (${size(stats.bytes)})` : ''],
    ['retries', listed(stats.retriesByReason)],
    ['not fetched', listed(stats.dropsByReason)],
    ['items dropped', listed(stats.itemDropsByReason)],
    ['counters', listed(stats.counters)],
  ];
  for (const [code, { count, message, url }] of Object.entries(stats.errorsByCode)) {
    // The log has said what is wrong, in full.
    const status = code === 'HTTP_STATUS' || url === undefined;
    rows.push([
      code,
      `${counted(count, 'time')}, first ${status ? `: ${message}` : `at ${url}`}`.replace(' :', ':'),
    ]);
  }
  return columns(
    rows.filter(([, text]) => text),
    '  ',
  ).map((line) => printable(redact(line)));
}

/** Closes a crawl's log with its figures, and with `notes` on what to do next. */
export function printSummary(run: Run, failed: boolean, notes: readonly string[]): void {
  const { stats, log, options } = run;
  const title = headline(stats, failed);
  const isJson = options.logFormat === 'json';
  const onScreen = options.logTo === screen;
  const plain = !(isJson && onScreen) && log.enabled('info');
  if (!plain || !onScreen) {
    log[failed ? 'error' : 'info'](title, isJson ? { stats } : undefined);
    if (!isJson) for (const line of detailsOf(stats)) log.info(line);
    for (const note of notes) log.warn(note);
  }
  if (!plain) return;
  const lines = [
    paint(failed ? 'red' : 'bold', printable(title)),
    ...detailsOf(stats),
    ...notes.map((note) => paint('yellow', safeText(redact(note)))),
  ];
  screen.write(`${lines.join('\n')}\n`);
}
