import { constants, createWriteStream, openSync, statSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../base/error.js';
import type { RunContext } from '../core/context.js';

const POLL_INTERVAL = 50;
const LOG_AFTER = 500;

/**
 * Opens a device, or waits until a named pipe has a reader and opens it. Returns undefined if the run is cancelled
 * first. A pipe is opened in non-blocking mode and written as a socket. A blocking call in the thread pool would keep
 * the process from exiting while the reader is missing or stalled.
 */
export async function openPipe(path: string, context: RunContext): Promise<Writable | undefined> {
  if (!statSync(path).isFIFO()) return createWriteStream(path, { fd: openSync(path, 'w') });
  for (let waited = 0; !context.signal.aborted; waited += POLL_INTERVAL) {
    try {
      return new Socket({ fd: openSync(path, constants.O_WRONLY | constants.O_NONBLOCK), readable: false });
    } catch (error) {
      if (codeOf(error) !== 'ENXIO') throw error;
    }
    if (waited >= context.options.stallTimeout)
      throw new Error('no program reads this pipe. Start its reader first.');
    if (waited === LOG_AFTER) context.log.info(`Waiting for a program to read the pipe ${path}`);
    await sleep(POLL_INTERVAL);
  }
  return undefined;
}
