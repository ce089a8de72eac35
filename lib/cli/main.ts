#!/usr/bin/env node
import { codeOf, wrapError } from '../base/error.js';
import { createProgram } from './program.js';
import { reportFailure } from './terminal/failure.js';

/** How long a timer or a socket that a spider left open may keep the finished process alive. */
const GRACE = 3000;

function leaveSoon(): void {
  process.stdout.write('', () => setTimeout(() => process.exit(), GRACE).unref());
}

/** A reader that has gone, as `head` does, is no fault. A full disk is, unless the command has failed over it already. */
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

createProgram().parseAsync().catch(reportFailure).finally(leaveSoon);
