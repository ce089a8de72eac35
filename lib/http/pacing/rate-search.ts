const MAX_DELAY = 60_000;
/** Up to this delay, each refusal in a row doubles it. Beyond it, doubling would overshoot by too many seconds. */
const DOUBLES_UP_TO = 500;
/** Near a known limit, the nth success in a row shortens the delay by n times this share. */
const CAUTIOUS_STEP = 0.0005;

/**
 * Finds the delay that a rate limit allows, from refusals and successes alone. It knows no clock.
 *
 * Refusals in a row double the delay until a request passes. Successes then halve it until a request is refused, which
 * brackets the limit. From there a refusal lengthens the delay by a fifth, and successes shorten it, slowly at first
 * and then faster. So about one request in 25 is refused, and the delay returns to 0 once the limit is gone.
 */
export class RateSearch {
  /** The milliseconds between two requests. It is 0 when the host needs no delay any more. */
  delay: number;
  #halving = false;
  #successes = 0;
  #refusals = 0;
  #refusalsInARow = 1;

  /** Starts from a first refusal. */
  constructor(delay: number) {
    this.delay = delay;
  }

  /** `current` says that the request was sent after the last increase. Only then is it evidence about this delay. */
  succeeded(current: boolean): void {
    if (!current) return;
    this.#halving ||= this.#refusalsInARow > 2;
    this.#refusalsInARow = 0;
    this.#successes++;
    this.delay *= this.#halving ? 0.5 : 1 - Math.min(this.#successes * CAUTIOUS_STEP, 0.5);
    if (this.delay < 1) this.delay = 0;
  }

  /** Returns whether the delay was increased. */
  refused(current: boolean): boolean {
    this.#refusals++;
    if (!current) return false;
    this.delay = Math.min(this.delay * this.#growth(), MAX_DELAY);
    this.#refusalsInARow++;
    this.#halving = false;
    this.#successes = 0;
    this.#refusals = 0;
    return true;
  }

  #growth(): number {
    if (this.#halving) return Math.SQRT2;
    const most = this.delay < DOUBLES_UP_TO ? 2 : 1.5;
    // If one request in n passed, the delay is about n times too short.
    return Math.max(1.2, Math.min(1 + this.#refusals / (this.#successes + 0.5) / 2, most));
  }
}
