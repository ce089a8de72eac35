import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from './error.js';

/** What Windows reports while another program, such as a virus scanner or an indexer, has one of the two files open. */
const IN_USE_CODES: ReadonlySet<string | undefined> = new Set(['EPERM', 'EACCES', 'EBUSY']);
/** The pauses between the tries. Together they last about five seconds. */
const DELAYS: readonly number[] = [10, 20, 40, 80, 160, 320, 640, 1000, 1000, 1000, 1000];

/** Returns how long to wait before the next try. Throws `error` if there is to be none. */
function delayAfter(error: unknown, tries: number, platform: string): number {
  const delay = DELAYS[tries];
  if (platform !== 'win32' || !IN_USE_CODES.has(codeOf(error)) || delay === undefined) throw error;
  return delay;
}

/** Renames a file, and replaces `to`. On Windows that fails while either file is open, so it is tried again. */
export async function renameOver(
  from: string,
  to: string,
  platform: string = process.platform,
): Promise<void> {
  for (let tries = 0; ; tries++) {
    try {
      return await fs.promises.rename(from, to);
    } catch (error) {
      await sleep(delayAfter(error, tries, platform));
    }
  }
}

/** Like `renameOver`, but blocks the thread while it waits. */
export function renameOverSync(from: string, to: string, platform: string = process.platform): void {
  for (let tries = 0; ; tries++) {
    try {
      fs.renameSync(from, to);
      return;
    } catch (error) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, delayAfter(error, tries, platform));
    }
  }
}
