import { memoryHeld } from '../base/memory.js';
import { after } from '../base/timer.js';
import type { Run } from '../model/run.js';

const MEMORY_LOOK_EVERY = 100;

/** Stops the run at `maxErrors`, `maxTime` and `maxMemory`, counted from now. Returns what ends the watch. */
export function watchStopLimits(run: Run): () => void {
  const { maxErrors, maxTime, maxMemory } = run.options;
  let errors = 0;
  if (maxErrors < Infinity) run.on('error', () => ++errors >= maxErrors && run.stop('maxErrors'));
  if (maxMemory < Infinity) {
    let looked = -Infinity;
    const look = (): void => {
      if (performance.now() - looked < MEMORY_LOOK_EVERY) return;
      looked = performance.now();
      if (memoryHeld() >= maxMemory) run.stop('maxMemory');
    };
    for (const event of ['response', 'item'] as const) run.on(event, look);
  }
  const timer = maxTime < Infinity ? after(maxTime, () => run.stop('maxTime')) : undefined;
  return () => clearTimeout(timer);
}
