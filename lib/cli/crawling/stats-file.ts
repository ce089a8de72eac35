import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { wrapError } from '../../base/error.js';
import type { Stats } from '../../index.js';

/** Checks that the file is writable before the crawl starts. Returns the function that replaces its text. */
export function writableFile(path: string, what: string): (text: string) => void {
  const write = (text: string, flag: string): void => {
    try {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text, { flag });
    } catch (error) {
      throw wrapError(error, 'WRITE_FAILED', `Cannot write ${what} to ${path}`);
    }
  };
  write('', 'a');
  return (text) => write(text, 'w');
}

/** Returns the function that writes the stats. */
export function statsFile(path: string, stats: Stats): () => void {
  const write = writableFile(path, 'the stats');
  return () => write(`${JSON.stringify(stats, undefined, 2)}\n`);
}
