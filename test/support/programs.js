import { once } from 'node:events';
import { accessSync, constants, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

// The tests talk to loopback alone, whatever proxy the machine names.
for (const name of Object.keys(process.env))
  if (/^(https?|all|no)_proxy$/i.test(name)) delete process.env[name];

/** The full path of a program on PATH or in `folders`, or undefined. */
export function findProgram(name, folders = []) {
  for (const folder of [...folders, ...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']) {
    try {
      accessSync(join(folder, name), constants.X_OK);
      return join(folder, name);
    } catch {}
  }
  return undefined;
}

/** Options for a test that needs something from apt: it skips with the install line, and fails under CI. */
export function needs(found, aptPackage) {
  if (found) return {};
  const line = `needs: apt-get install ${aptPackage}`;
  if (process.env.CI === 'true') throw new Error(line);
  return { skip: line };
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A folder that is removed after the test. */
export function tempFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), 'silkline-'));
  t.after(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

/** Waits until `check` gives something true, and returns that. */
export async function until(check, what = String(check), limit = 30_000) {
  for (const end = Date.now() + limit; Date.now() < end; await sleep(10)) {
    const value = await check();
    if (value) return value;
  }
  throw new Error(`Gave up waiting for ${what}`);
}
