import { isLive } from '../../base/terminal.js';
import { printable } from '../../base/terminal-text.js';
import type { Run } from '../../index.js';
import { screen } from '../terminal/screen.js';
import { counted, duration, figure, paint } from '../terminal/text.js';

const REDRAW = 250;
const LOG_INTERVAL = 60_000;
/** The rates on a terminal are those of the last five seconds. */
const SAMPLES = 20;

interface Sample {
  at: number;
  pages: number;
  items: number;
}

function sampleOf({ stats }: Run): Sample {
  return { at: performance.now(), pages: stats.pages, items: stats.items };
}

function rate(now: Sample, then: Sample, what: 'pages' | 'items'): string {
  const perSecond = ((now[what] - then[what]) * 1000) / Math.max(now.at - then.at, 1);
  return `${perSecond < 10 ? perSecond.toFixed(1) : figure(perSecond)}/s`;
}

function statusOf(run: Run, now: Sample, then: Sample): string[] {
  const { queued, downloading, heldAt } = run.progress();
  return [
    duration(run.stats.elapsed),
    `${counted(now.pages, 'page')} (${rate(now, then, 'pages')})`,
    `${counted(now.items, 'item')} (${rate(now, then, 'items')})`,
    counted(run.stats.errors, 'error'),
    `${figure(queued)} queued`,
    `${figure(downloading)} downloading`,
    ...(heldAt ? [`waiting for ${printable(heldAt)}`] : []),
  ];
}

/** Lays the parts out on as few lines of `width` as they need. */
function fitted(parts: readonly string[], width: number): string[] {
  const lines: string[] = [];
  for (const part of parts) {
    const joined = `${lines.at(-1)}  ${part}`;
    if (lines.length > 0 && joined.length <= width) lines[lines.length - 1] = joined;
    else lines.push(part.slice(0, width));
  }
  return lines;
}

/** Shows a live status on a terminal, and else logs one each minute. Gives the way to end that. */
export function showProgress(run: Run): () => void {
  if (!run.log.enabled('info')) return () => {};
  const drawn = isLive(process.stderr) && !(run.options.logFormat === 'json' && run.options.logTo === screen);
  const timers: NodeJS.Timeout[] = [];
  const every = (interval: number, kept: number, show: (parts: string[]) => void): void => {
    const samples = [sampleOf(run)];
    const tick = (): void => {
      const now = sampleOf(run);
      show(statusOf(run, now, samples[0] as Sample));
      if (samples.push(now) > kept) samples.shift();
    };
    timers.push(setInterval(tick, interval).unref());
  };
  const draw = (parts: string[]): void => {
    const lines = fitted(parts, screen.width).slice(0, (process.stderr.rows || 24) - 1);
    screen.show(lines.map((line) => paint('dim', line)));
  };
  run.on('open', () => {
    if (drawn) every(REDRAW, SAMPLES, draw);
    if (!drawn || run.options.logTo !== screen)
      every(LOG_INTERVAL, 1, (parts) => run.log.info(parts.join(', ')));
  });
  return () => {
    for (const timer of timers) clearInterval(timer);
    screen.show([]);
  };
}
