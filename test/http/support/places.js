import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { needsRedis, startRedis } from '../../support/redis.js';

export function tempFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), 'silkline-http-'));
  t.after(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Where a job can be kept: a name, the options for `test`, and a function that gives the `job` option. */
export const JOB_PLACES = [
  ['in a folder', {}, async (t) => join(tempFolder(t), 'job')],
  ['on Redis', needsRedis, async (t) => `${(await startRedis(t)).url}?name=shop`],
];
