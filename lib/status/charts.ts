import { formatDuration, formatNumber } from '../base/text.js';
import type { Rates } from './history.js';
import { type Html, html } from './html.js';

/** A rate with one decimal where it is small. */
export function formatRate(perSecond: number): string {
  return perSecond < 10 ? String(Number(perSecond.toFixed(1))) : formatNumber(perSecond);
}

/** A round number that is at least `peak`, and whose half is round too. */
function axisTop(peak: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(peak, 1)));
  return unit * ([1, 2, 3, 4, 6, 8].find((factor) => unit * factor >= peak) ?? 10);
}

/** A bar that is filled to `share`. It is a drawing, because the page's policy forbids `style` attributes. */
export function bar(share: number): Html {
  return html`<svg class="bar" aria-hidden="true"><rect width="${(share * 100).toFixed(1)}%" height="100%"/></svg>`;
}

/** One rate over the run. The drawing stretches to its box, and the labels are text outside it, so they keep their size. */
export function chart(history: readonly Rates[], what: 'pages' | 'items'): Html {
  const duration = history.at(-1)?.at ?? 0;
  const peak = Math.max(0, ...history.map((rates) => rates[what]));
  const top = axisTop(peak);
  const points = [...history.slice(0, 1).map((first) => ({ ...first, at: 0 })), ...history]
    .map((rates) => [(rates.at / (duration || 1)) * 1000, 100 - (rates[what] / top) * 100])
    .map((point) => point.map((value) => value.toFixed(1)).join(','))
    .join(' ');
  return html`<div class="chart ${what}">
<div class="y"><span>${formatRate(top)}</span><span>${formatRate(top / 2)}</span><span>0</span></div>
<svg viewBox="0 0 1000 100" preserveAspectRatio="none" role="img" aria-label="At most ${formatRate(peak)} ${what} a second">
<path d="M0 0H1000M0 50H1000M0 100H1000"/><polygon points="0,100 ${points} 1000,100"/><polyline points="${points}"/>
</svg>
<div class="x"><span>0</span><span>${formatDuration(duration / 2)}</span><span>${formatDuration(duration)}</span></div>
</div>`;
}
