import { createHash, randomBytes } from 'node:crypto';
import { readlinkSync } from 'node:fs';
import { opendir, rm, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { processExists } from '../base/process.js';

const PARTIAL_NAME: RegExp = /^\.silkline-([0-9a-f]{8})-(\d+)-[0-9a-f]+\.part$/;
const DAY = 86_400_000;

/** Identifies the PID namespace. Containers can share a host name without seeing each other's processes. */
function pidNamespace(): string {
  try {
    return readlinkSync('/proc/self/ns/pid');
  } catch {
    return '';
  }
}

const MACHINE_ID: string = createHash('sha1')
  .update(`${hostname()} ${pidNamespace()}`)
  .digest('hex')
  .slice(0, 8);

/**
 * A temporary name for a file that is being written. The name includes the machine and the process ID, so another
 * process can remove the file after a crash.
 */
export function partialName(): string {
  return `.silkline-${MACHINE_ID}-${process.pid}-${randomBytes(8).toString('hex')}.part`;
}

export function isPartial(name: string): boolean {
  return PARTIAL_NAME.test(name);
}

/**
 * Whether a partial file can be removed: its process on this machine has exited, or the file has not changed for a day.
 * The age rule covers processes on other machines, which cannot be checked.
 */
export function isAbandoned(name: string, modified: number): boolean {
  const [, machine, pid] = PARTIAL_NAME.exec(name) ?? [];
  if (machine === undefined) return false;
  if (machine === MACHINE_ID && !processExists(Number(pid))) return true;
  return Date.now() - modified > DAY;
}

export async function removeAbandoned(folder: string): Promise<void> {
  for await (const { name } of await opendir(folder, { bufferSize: 1024 })) {
    if (!isPartial(name)) continue;
    const file = join(folder, name);
    try {
      if (isAbandoned(name, (await stat(file)).mtimeMs)) await rm(file);
    } catch {
      // The file belongs to another user, or another process has already removed it.
    }
  }
}
