import { memoryHeld } from '../base/memory.js';
import { after } from '../base/timer.js';
import type { Run } from '../model/callback.js';

const MEMORY_CHECK_INTERVAL = 100;

/** Stops the run at `maxErrors`, `maxTime` and `maxMemory`, counted from now. Returns a function that cancels the timer. */
export function watchStopLimits(run: Run): () => void {
  const { maxErrors, maxTime, maxMemory } = run.options;
  let errors = 0;
  if (maxErrors < Infinity) run.on('error', () => ++errors >= maxErrors && run.stop('maxErrors'));
  if (maxMemory < Infinity) {
    let checkedAt = -Infinity;
    const checkMemory = (): void => {
      if (performance.now() - checkedAt < MEMORY_CHECK_INTERVAL) return;
      checkedAt = performance.now();
      if (memoryHeld() >= maxMemory) run.stop('maxMemory');
    };
    for (const event of ['response', 'item'] as const) run.on(event, checkMemory);
  }
  const timer = maxTime < Infinity ? after(maxTime, () => run.stop('maxTime')) : undefined;
  return () => clearTimeout(timer);
}
