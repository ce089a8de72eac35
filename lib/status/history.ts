/** With more points than this, every second one is dropped, so a crawl of any length takes the same memory. */
const MAX_POINTS = 180;
/** A rate on a chart covers at least this long. A slow crawl would otherwise be drawn as single spikes. */
const SMOOTHING = 2000;

/** The totals at one moment. `at` counts milliseconds from the start of this run. */
export interface Totals {
  at: number;
  pages: number;
  items: number;
}

/** Pages and items a second at one moment. */
export type Rates = Totals;

/** The mean rates between two moments. */
export function ratesBetween(earlier: Totals, later: Totals): Rates {
  const seconds = Math.max(later.at - earlier.at, 1) / 1000;
  return {
    at: later.at,
    pages: (later.pages - earlier.pages) / seconds,
    items: (later.items - earlier.items) / seconds,
  };
}

/** The totals over a whole run, at a resolution that falls as the run gets longer. */
export class History {
  #points: Totals[] = [];
  #stride = 1;
  #added = 0;

  add(totals: Totals): void {
    if (this.#added++ % this.#stride !== 0) return;
    if (this.#points.push(totals) <= MAX_POINTS) return;
    this.#points = this.#points.filter((_, index) => index % 2 === 0);
    this.#stride *= 2;
  }

  /** The rates from the start until `now`. */
  rates(now: Totals): Rates[] {
    const points = [...this.#points, now];
    return points.slice(1).map((point, index) => {
      const earlier = points.findLast(({ at }, other) => other <= index && at <= point.at - SMOOTHING);
      return ratesBetween(earlier ?? (points[0] as Totals), point);
    });
  }
}
