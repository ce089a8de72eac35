import { closeSync, fsyncSync, openSync } from 'node:fs';

/** Makes the names of a folder's new and renamed files durable. Does nothing on Windows, which cannot open a folder. */
export function syncFolder(folder: string): void {
  if (process.platform === 'win32') return;
  const handle = openSync(folder, 'r');
  try {
    fsyncSync(handle);
  } finally {
    closeSync(handle);
  }
}
