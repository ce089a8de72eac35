#!/usr/bin/env node
import { codeOf, wrapError } from '../base/error.js';
import { withOptionalValues } from './flag-specs.js';
import { createProgram } from './program.js';
import { reportFailure } from './terminal/failure.js';

/** After the command ends, a timer or socket that a spider left open may keep the process alive for this long. */
const EXIT_GRACE_MS = 3000;

function scheduleExit(): void {
  // The empty write calls back once stdout is flushed, so the exit cannot cut off any output.
  process.stdout.write('', () => setTimeout(() => process.exit(), EXIT_GRACE_MS).unref());
}

/**
 * Reports a failed write to stdout, such as a full disk, unless the command has already failed. EPIPE is not
 * an error: it means that the reader has closed the pipe, as `head` does.
 */
function watchStdout(): void {
  let cause: unknown;
  process.stdout.on('error', (error) => {
    if (codeOf(error) !== 'EPIPE') cause ??= error;
  });
  process.on('exit', () => {
    if (cause && !process.exitCode) reportFailure(wrapError(cause, 'WRITE_FAILED', 'Cannot write to stdout'));
  });
}

watchStdout();
process.stderr.on('error', () => {});

createProgram().parseAsync(withOptionalValues(process.argv)).catch(reportFailure).finally(scheduleExit);
