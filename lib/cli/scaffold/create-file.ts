import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, wrapError } from '../../base/error.js';

/** Writes a file unless it already exists. Returns whether it was written. */
export function createFile(path: string, content: string | Buffer): boolean {
  let folderExists = false;
  try {
    mkdirSync(dirname(path), { recursive: true });
    folderExists = true;
    writeFileSync(path, content, { flag: 'wx' });
    return true;
  } catch (error) {
    if (folderExists && codeOf(error) === 'EEXIST') return false;
    throw wrapError(error, 'WRITE_FAILED', `Cannot write ${path}`);
  }
}
