const MAX_DELAY = 60_000;
/** Up to this delay, each refusal in a row doubles it. Beyond it, doubling would overshoot by too many seconds. */
const DOUBLES_UP_TO = 500;
/** Near a known limit, the nth success in a row shortens the delay by n times this share. */
const CAUTIOUS_STEP = 0.0005;
/** The ceiling is this multiple of the least time that a success has cost between two refusals. */
const CEILING_FACTOR = 2;
/** If most of this many answers are refusals, the limit has tightened, and the ceiling is measured again. */
const SAMPLE = 32;

/**
 * Finds the delay that a rate limit allows, from refusals and successes alone.
 *
 * Refusals in a row double the delay until a request passes. Successes then halve it until a request is refused, which
 * brackets the limit. From there a refusal lengthens the delay by a fifth, and successes shorten it, slowly at first
 * and then faster. So about one request in 25 is refused, and the delay returns to 0 once the limit is gone.
 *
 * Some hosts refuse a share of the requests at any pace. That would raise the delay without end, so after a success it
 * falls back to a ceiling, which comes from the best pace that the host has allowed.
 */
export class RateSearch {
  /** The milliseconds between two requests. It is 0 when the host needs no delay any more. */
  delay: number;
  #halving = false;
  #ceiling: number = Infinity;
  /** False from a new measurement of the ceiling until refusals have become rare. */
  #slowingHelps = true;
  #refusalsInARow = 1;
  /** What has happened since the last increase. */
  #since = { successes: 0, refusals: 0 };
  #lastSuccess: number = -Infinity;
  /** The last success before the last increase. The host's allowance has been refilling since then. */
  #measuredFrom: number = -Infinity;
  #sample = { answers: 0, refusals: 0 };

  /** Starts from a first refusal. */
  constructor(delay: number) {
    this.delay = delay;
  }

  /** `current` says that the request was sent after the last increase. Only then is it evidence about this delay. */
  succeeded(current: boolean, now: number): void {
    if (!current) return;
    this.#count(false);
    this.#lastSuccess = now;
    this.#halving ||= this.#refusalsInARow > 2;
    this.#refusalsInARow = 0;
    const successes = ++this.#since.successes;
    this.delay *= this.#halving ? 0.5 : 1 - Math.min(successes * CAUTIOUS_STEP, 0.5);
    this.delay = this.delay < 1 ? 0 : Math.min(this.delay, this.#ceiling);
  }

  /** Returns whether the delay was increased. */
  refused(current: boolean, now: number): boolean {
    this.#since.refusals++;
    if (!current) return false;
    this.#count(true);
    const { successes } = this.#since;
    if (successes > 0)
      this.#ceiling = Math.min(this.#ceiling, (CEILING_FACTOR * (now - this.#measuredFrom)) / successes);
    this.#measuredFrom = this.#lastSuccess;
    this.delay = Math.min(this.delay * this.#growth(), MAX_DELAY);
    this.#refusalsInARow++;
    this.#halving = false;
    this.#since = { successes: 0, refusals: 0 };
    return true;
  }

  #count(refused: boolean): void {
    this.#sample.refusals += Number(refused);
    if (++this.#sample.answers < SAMPLE) return;
    const share = this.#sample.refusals / SAMPLE;
    if (share > 0.6 && this.#slowingHelps) {
      this.#ceiling = Infinity;
      this.#slowingHelps = false;
    }
    this.#slowingHelps ||= share <= 1 / 8;
    this.#sample = { answers: 0, refusals: 0 };
  }

  #growth(): number {
    if (this.#halving) return Math.SQRT2;
    const { successes, refusals } = this.#since;
    const most = this.delay < DOUBLES_UP_TO ? 2 : 1.5;
    // The fewer requests have passed, the more the delay is too short.
    return Math.max(1.2, Math.min(1 + refusals / (successes + 0.5) / 2, most));
  }
}
