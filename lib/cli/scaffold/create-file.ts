import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, wrapError } from '../../base/error.js';

/** Writes a file unless one is there already, and says whether it did. */
export function createFile(path: string, content: string | Buffer): boolean {
  let made = false;
  try {
    mkdirSync(dirname(path), { recursive: true });
    made = true;
    writeFileSync(path, content, { flag: 'wx' });
    return true;
  } catch (error) {
    if (made && codeOf(error) === 'EEXIST') return false;
    throw wrapError(error, 'WRITE_FAILED', `Cannot write ${path}`);
  }
}
