import { createHash } from 'node:crypto';
import { accessSync, constants, createReadStream, statSync } from 'node:fs';
import { codeOf, messageOf } from '../../base/error.js';
import type { Run } from '../../index.js';
import { invalidList } from './lines.js';
import { urlsOf } from './urls.js';

function accessProblem(path: string): string | undefined {
  try {
    accessSync(path, constants.R_OK);
    return statSync(path).isDirectory() ? 'is a folder.' : undefined;
  } catch (error) {
    if (/^https?:/i.test(path))
      return 'must be a file. To start from one URL, put it in a file or pipe it to --start -';
    return codeOf(error) === 'ENOENT' ? 'does not exist.' : `cannot be read: ${messageOf(error)}`;
  }
}

/** Returns undefined for stdin or a pipe, which cannot be read twice. */
async function hashOf(path: string): Promise<string | undefined> {
  if (path === '-' || !statSync(path).isFile()) return undefined;
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest('base64url');
}

/**
 * Creates a spider's `start` for `--start`. It reads the file, or stdin for `-`, only as fast as the crawl
 * takes URLs.
 */
export function startList(path: string): (run: Run) => AsyncIterable<string> {
  const name = path === '-' ? 'stdin' : path;
  const problem = path === '-' ? undefined : accessProblem(path);
  if (problem) throw invalidList({ name }, problem);
  const start = (run: Run): AsyncIterable<string> => {
    const input = path === '-' ? process.stdin : createReadStream(path);
    // A generator cannot be ended while it waits for input, so destroy the input instead.
    run.on('close', () => input.destroy());
    return urlsOf(input, { name, warn: (message) => run.log.warn(message) });
  };
  // A job uses this to notice that it is given another list.
  const describe = async (): Promise<object> => ({ name, hash: await hashOf(path) });
  return Object.assign(start, { [Symbol.for('silkline.startList')]: describe });
}
