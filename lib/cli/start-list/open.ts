import { accessSync, constants, createReadStream, statSync } from 'node:fs';
import { codeOf, messageOf } from '../../base/error.js';
import type { Run } from '../../index.js';
import { invalidList } from './lines.js';
import { urlsOf } from './urls.js';

function faultOf(path: string): string | undefined {
  try {
    accessSync(path, constants.R_OK);
    return statSync(path).isDirectory() ? 'is a folder.' : undefined;
  } catch (error) {
    if (/^https?:/i.test(path))
      return 'must be a file. To start from one URL, put it in a file or pipe it to --start -';
    return codeOf(error) === 'ENOENT' ? 'does not exist.' : `cannot be read: ${messageOf(error)}`;
  }
}

/** The `start` for `--start`: it reads the file, or stdin for `-`, no faster than the crawl takes URLs. */
export function startList(path: string): (run: Run) => AsyncIterable<string> {
  const name = path === '-' ? 'stdin' : path;
  const fault = path === '-' ? undefined : faultOf(path);
  if (fault) throw invalidList({ name }, fault);
  return (run) => {
    const input = path === '-' ? process.stdin : createReadStream(path);
    // A generator that is waiting for input cannot be ended, so its input is.
    run.on('close', () => input.destroy());
    return urlsOf(input, { name, warn: (message) => run.log.warn(message) });
  };
}
