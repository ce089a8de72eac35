import { constants, createWriteStream, openSync, statSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../base/error.js';
import type { RunContext } from '../core/context.js';

const LOOK_AGAIN = 50;
const TELL_AFTER = 500;

/**
 * Opens a device, or a named pipe once it has a reader; nothing if the run is cancelled first. A pipe is never opened
 * or written in a thread, where a reader that is missing or stalled would keep the process from exiting.
 */
export async function openPipe(path: string, context: RunContext): Promise<Writable | undefined> {
  if (!statSync(path).isFIFO()) return createWriteStream(path, { fd: openSync(path, 'w') });
  for (let waited = 0; !context.signal.aborted; waited += LOOK_AGAIN) {
    try {
      return new Socket({ fd: openSync(path, constants.O_WRONLY | constants.O_NONBLOCK), readable: false });
    } catch (error) {
      if (codeOf(error) !== 'ENXIO') throw error;
    }
    if (waited >= context.options.stallTimeout)
      throw new Error('no program reads this pipe. Start its reader first.');
    if (waited === TELL_AFTER) context.log.info(`Waiting for a program to read the pipe ${path}`);
    await sleep(LOOK_AGAIN);
  }
  return undefined;
}
