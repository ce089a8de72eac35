#!/usr/bin/env node
import { createProgram } from './program.js';
import { reportFailure } from './terminal/failure.js';

/** How long a timer or a socket that a spider left open may keep the finished process alive. */
const GRACE = 3000;

function leaveSoon(): void {
  process.stdout.write('', () => setTimeout(() => process.exit(), GRACE).unref());
}

// A reader that has gone, as `head` does, is no fault. Whoever is writing learns of it through its own stream.
process.stdout.on('error', () => {});
process.stderr.on('error', () => {});

createProgram().parseAsync().catch(reportFailure).finally(leaveSoon);
