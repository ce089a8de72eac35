import { isLive } from '../../base/terminal.js';
import { printable } from '../../base/terminal-text.js';
import { contextOf } from '../../core/context.js';
import type { Run } from '../../index.js';
import { screen } from '../terminal/screen.js';
import { formatCount, formatDuration, formatNumber, styleText } from '../terminal/text.js';

const REDRAW_INTERVAL = 250;
const LOG_INTERVAL = 60_000;
/** At one sample for each redraw, the rates on a terminal cover the last five seconds. */
const MAX_SAMPLES = 20;
/** The status names at most this many paused or slowed hosts. */
const MAX_HOSTS = 3;

interface Sample {
  at: number;
  pages: number;
  items: number;
}

function sampleOf({ stats }: Run): Sample {
  return { at: performance.now(), pages: stats.pages, items: stats.items };
}

function rate(now: Sample, earlier: Sample, what: 'pages' | 'items'): string {
  const perSecond = ((now[what] - earlier[what]) * 1000) / Math.max(now.at - earlier.at, 1);
  return `${perSecond < 10 ? perSecond.toFixed(1) : formatNumber(perSecond)}/s`;
}

function troubleOf(run: Run): string[] {
  const context = contextOf(run);
  const { ofCrawl } = context.limits.suspensions;
  if (ofCrawl !== undefined) return [`paused: ${ofCrawl}`];
  const parts = context.hosts(MAX_HOSTS + 1).flatMap(({ host, paused, slowedTo }) => {
    if (paused !== undefined) return `${printable(host)} paused (${paused})`;
    return slowedTo > 0 ? `${printable(host)} slowed to ${formatNumber(Math.ceil(slowedTo))} ms` : [];
  });
  return parts.map((part, index) => (index < MAX_HOSTS ? part : 'and more hosts'));
}

function statusOf(run: Run, now: Sample, earlier: Sample): string[] {
  const { queued, downloading, heldAt } = run.progress();
  return [
    formatDuration(run.stats.elapsed),
    `${formatCount(now.pages, 'page')} (${rate(now, earlier, 'pages')})`,
    `${formatCount(now.items, 'item')} (${rate(now, earlier, 'items')})`,
    formatCount(run.stats.errors, 'error'),
    `${formatNumber(queued)} queued`,
    `${formatNumber(downloading)} downloading`,
    ...(heldAt ? [`waiting for ${printable(heldAt)}`] : []),
    ...troubleOf(run),
  ];
}

/** Joins the parts into as few lines as possible, each at most `width` long. */
function wrap(parts: readonly string[], width: number): string[] {
  const lines: string[] = [];
  for (const part of parts) {
    const joined = `${lines.at(-1)}  ${part}`;
    if (lines.length > 0 && joined.length <= width) lines[lines.length - 1] = joined;
    else lines.push(part.slice(0, width));
  }
  return lines;
}

/** Shows a live status on a terminal, or else logs the status each minute. Returns a function that stops it. */
export function showProgress(run: Run): () => void {
  if (!run.log.enabled('info')) return () => {};
  const showsLive =
    isLive(process.stderr) && !(run.options.logFormat === 'json' && run.options.logTo === screen);
  const timers: NodeJS.Timeout[] = [];
  const startTimer = (interval: number, maxSamples: number, show: (parts: string[]) => void): void => {
    const samples = [sampleOf(run)];
    const tick = (): void => {
      const now = sampleOf(run);
      show(statusOf(run, now, samples[0] as Sample));
      if (samples.push(now) > maxSamples) samples.shift();
    };
    timers.push(setInterval(tick, interval).unref());
  };
  const draw = (parts: string[]): void => {
    const lines = wrap(parts, screen.width).slice(0, (process.stderr.rows || 24) - 1);
    screen.show(lines.map((line) => styleText('dim', line)));
  };
  run.on('open', () => {
    if (showsLive) startTimer(REDRAW_INTERVAL, MAX_SAMPLES, draw);
    if (!showsLive || run.options.logTo !== screen)
      startTimer(LOG_INTERVAL, 1, (parts) => run.log.info(parts.join(', ')));
  });
  return () => {
    for (const timer of timers) clearInterval(timer);
    screen.show([]);
  };
}
