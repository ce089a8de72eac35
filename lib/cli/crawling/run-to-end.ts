import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { codeOf } from '../../base/error.js';
import type { ItemStream, Run } from '../../index.js';
import { formatError } from '../terminal/failure.js';
import { screen } from '../terminal/screen.js';
import { sanitizeStdout } from './output.js';
import { showProgress } from './progress.js';
import { failOnUnhandledErrors, stopOnSignals } from './signals.js';

/** What ended a run. It is wrapped, because any value can be thrown. */
export type Failure = { error: unknown };

/** The flags that name the files to write when the run has ended. */
export interface EndFlags {
  stats?: string;
  report?: string;
}

/**
 * Writes the items to `output` with a live status and signal handlers, and resolves when the run has closed.
 * `hasFailed` tells the report whether the command counts a run that ended without an error as failed.
 */
export async function runToEnd(
  items: ItemStream<unknown>,
  output: Writable,
  flags: EndFlags,
  hasFailed: () => boolean,
): Promise<Failure | undefined> {
  const writeReport =
    flags.report === undefined
      ? undefined
      : (await import('./report-file.js')).reportFile(flags.report, items.run);
  const writeStats =
    flags.stats === undefined
      ? undefined
      : (await import('./stats-file.js')).statsFile(flags.stats, items.run.stats);
  const cleanups = [
    stopOnSignals(items.run),
    failOnUnhandledErrors(items),
    showProgress(items.run),
    sanitizeStdout(),
  ];
  let failure: Failure | undefined;
  try {
    await pipeline(items, output);
  } catch (error) {
    if (codeOf(error) !== 'EPIPE') failure = { error };
  }
  // Wait for the run to close first. Until then the stats are not final, and the signal handlers are still
  // needed.
  await items.run.closed.catch((error) => {
    failure ??= { error };
  });
  for (const cleanup of cleanups) cleanup();
  writeReport?.(items.run.stats.finishReason !== 'cancelled' && hasFailed(), failure?.error);
  writeStats?.();
  return failure;
}

/** Adds the error that ended a run to a log file or a JSON log, and throws it for the caller to print on stderr. */
export function throwFailure(error: unknown, { log, options }: Run): void {
  const isJson = options.logFormat === 'json';
  const toFile = options.logTo !== screen;
  if (toFile || isJson) log.error(formatError(error), isJson ? { code: codeOf(error) } : undefined);
  // Do not throw if a JSON log line has already reported it on stderr.
  if (toFile || !isJson || !log.enabled('error')) throw error;
}
