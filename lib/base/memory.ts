import { readFileSync } from 'node:fs';

/** The bytes that this process holds. On Linux that leaves out mapped files, such as a job's store: they are only cache. */
export function memoryHeld(): number {
  try {
    const kilobytes = /^RssAnon:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'latin1'))?.[1];
    if (kilobytes !== undefined) return Number(kilobytes) * 1024;
  } catch {
    // Other systems have no such file.
  }
  return process.memoryUsage.rss();
}
