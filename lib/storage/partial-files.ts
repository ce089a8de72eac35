import { createHash, randomBytes } from 'node:crypto';
import { readlinkSync } from 'node:fs';
import { opendir, rm, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { codeOf } from '../base/error.js';

const NAME: RegExp = /^\.silkline-([0-9a-f]{8})-(\d+)-[0-9a-f]+\.part$/;
const DAY = 86_400_000;

/** Containers may share a host name and yet not see each other's processes. */
function processSpace(): string {
  try {
    return readlinkSync('/proc/self/ns/pid');
  } catch {
    return '';
  }
}

const MACHINE: string = createHash('sha1')
  .update(`${hostname()} ${processSpace()}`)
  .digest('hex')
  .slice(0, 8);

/** A name for a file that is still being written. It tells whose it is, so that another process can clear it. */
export function partialName(): string {
  return `.silkline-${MACHINE}-${process.pid}-${randomBytes(8).toString('hex')}.part`;
}

export function isPartial(name: string): boolean {
  return NAME.test(name);
}

/** Whether a partial file's process has died, or, where that cannot be seen, has not written for a day. */
export function isAbandoned(name: string, modified: number): boolean {
  const [, machine, pid] = NAME.exec(name) ?? [];
  if (machine === undefined) return false;
  try {
    if (machine === MACHINE) process.kill(Number(pid), 0);
  } catch (error) {
    if (codeOf(error) === 'ESRCH') return true;
  }
  return Date.now() - modified > DAY;
}

export async function clearAbandoned(folder: string): Promise<void> {
  for await (const { name } of await opendir(folder, { bufferSize: 1024 })) {
    if (!isPartial(name)) continue;
    const file = join(folder, name);
    try {
      if (isAbandoned(name, (await stat(file)).mtimeMs)) await rm(file);
    } catch {
      // It is another user's, or another process was quicker.
    }
  }
}
