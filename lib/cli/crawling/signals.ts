import type { Readable } from 'node:stream';
import { isatty } from 'node:tty';
import { SilklineError } from '../../base/error.js';
import type { Run } from '../../index.js';
import { explain, reportFailure } from '../terminal/failure.js';
import { screen } from '../terminal/screen.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** npx passes on the Ctrl-C that the terminal has sent to us as well, so that one key press arrives twice. */
const ECHO_TIME: number = process.env.npm_execpath && (isatty(0) || isatty(2)) ? 250 : 0;

/** The first Ctrl-C or SIGTERM lets open work finish, and the second leaves at once. Gives the way to stop listening. */
export function stopOnSignals(run: Run): () => void {
  let first: number | undefined;
  const listener = (signal: (typeof SIGNALS)[number]): void => {
    if (first !== undefined && performance.now() - first < ECHO_TIME) return;
    process.exitCode = signal === 'SIGINT' ? 130 : 143;
    if (first !== undefined) {
      screen.hide();
      process.exit();
    }
    first = performance.now();
    run.log.warn('Stopping: what is open will finish first. Press Ctrl-C again to leave at once.');
    run.stop('interrupted');
  };
  for (const signal of SIGNALS) process.on(signal, listener);
  return () => {
    for (const signal of SIGNALS) process.off(signal, listener);
  };
}

/** A promise that the spider forgot to await fails the run, which closes the feeds, where Node would just crash. */
export function failOnStrayErrors(items: Readable): () => void {
  const listener = (cause: unknown): void => {
    const message = `Something that nobody awaited has failed: ${explain(cause)}`;
    if (items.destroyed) reportFailure(cause);
    else items.destroy(new SilklineError('UNHANDLED_ERROR', message, { cause }));
  };
  process.on('uncaughtException', listener);
  return () => process.off('uncaughtException', listener);
}
