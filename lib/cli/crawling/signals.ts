import type { Readable } from 'node:stream';
import { isatty } from 'node:tty';
import { SilklineError } from '../../base/error.js';
import type { Run } from '../../index.js';
import { formatError, reportFailure } from '../terminal/failure.js';
import { screen } from '../terminal/screen.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/**
 * Under npx, one Ctrl-C arrives twice: from the terminal, and forwarded by npx. A repeat within this time is
 * ignored.
 */
const REPEAT_WINDOW_MS: number = process.env.npm_execpath && (isatty(0) || isatty(2)) ? 250 : 0;

/**
 * The first SIGINT or SIGTERM stops the run gracefully, and the second exits at once. Returns a function that
 * removes the listeners.
 */
export function stopOnSignals(run: Run): () => void {
  let firstSignalAt: number | undefined;
  const listener = (signal: (typeof SIGNALS)[number]): void => {
    if (firstSignalAt !== undefined && performance.now() - firstSignalAt < REPEAT_WINDOW_MS) return;
    process.exitCode = signal === 'SIGINT' ? 130 : 143;
    if (firstSignalAt !== undefined) {
      screen.hide();
      process.exit();
    }
    firstSignalAt = performance.now();
    run.log.warn('Stopping: open requests will finish first. Press Ctrl-C again to exit immediately.');
    run.stop('interrupted');
  };
  for (const signal of SIGNALS) process.on(signal, listener);
  return () => {
    for (const signal of SIGNALS) process.off(signal, listener);
  };
}

/**
 * Makes an uncaught exception or an unhandled rejection fail the run, so that the feeds are closed. Node
 * would otherwise exit at once. Returns a function that removes the listener.
 */
export function failOnUnhandledErrors(items: Readable): () => void {
  const listener = (cause: unknown): void => {
    const message = `Unhandled error in a timer, an event handler or a promise without await: ${formatError(cause)}`;
    if (items.destroyed) reportFailure(cause);
    else items.destroy(new SilklineError('UNHANDLED_ERROR', message, { cause }));
  };
  process.on('uncaughtException', listener);
  return () => process.off('uncaughtException', listener);
}
