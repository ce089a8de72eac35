import { existsSync, realpathSync, statSync } from 'node:fs';
import { mkdir, open, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { renameOver } from '../../base/rename.js';
import { syncFileName, tempPathOf } from './disk.js';

/**
 * Creates or replaces a file with what `write` puts at a temporary path. The new file is flushed and then renamed over
 * the old one, so a crash leaves one of them complete. A symbolic link is followed, and permissions are kept.
 */
export async function replaceFile<T>(given: string, write: (tempPath: string) => Promise<T>): Promise<T> {
  const exists = existsSync(given);
  const path = exists ? realpathSync(given) : given;
  const tempPath = tempPathOf(path);
  await mkdir(dirname(path), { recursive: true });
  const file = await open(tempPath, 'w');
  try {
    let result: T;
    try {
      // Some file systems do not support permissions.
      if (exists) await file.chmod(statSync(path).mode).catch(() => {});
      result = await write(tempPath);
      await file.sync();
    } finally {
      await file.close();
    }
    await renameOver(tempPath, path);
    syncFileName(path);
    return result;
  } catch (error) {
    await rm(tempPath, { force: true });
    throw error;
  }
}
