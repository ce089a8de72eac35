import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { findProgram, freePort, needs } from './programs.js';

const program = findProgram('redis-server');

/** Options for a test that starts Redis. */
export const needsRedis = needs(program, 'redis-server');

function launch(args) {
  const server = spawn(program, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  return new Promise((resolve, reject) => {
    let said = '';
    server.stdout.on('data', (chunk) => {
      said += chunk;
      if (said.includes('Ready to accept connections')) resolve(server);
    });
    server.on('error', reject).on('exit', () => reject(new Error(`redis-server ended:\n${said}`)));
  });
}

/**
 * Runs a redis-server on loopback until the test ends, with `settings` as its configuration. `command` sends it one
 * command, `kill` ends it, by default with SIGKILL, and `start` brings it back on the same port and folder.
 */
export async function startRedis(t, settings = {}) {
  const dir = mkdtempSync(join(tmpdir(), 'silkline-redis-'));
  const port = await freePort();
  const all = { bind: '127.0.0.1', port, dir, save: '', ...settings };
  const args = Object.entries(all).flatMap(([name, value]) => [`--${name}`, String(value)]);
  let server;
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    async start() {
      server = await launch(args);
    },
    async kill(signal = 'SIGKILL') {
      if (server?.kill(signal)) await once(server, 'exit');
    },
    async command(...words) {
      const password = settings.requirepass;
      const client = new Redis({ host: '127.0.0.1', port, password, protocol: 2, retryStrategy: null });
      try {
        return await client.call(...words);
      } finally {
        client.disconnect();
      }
    },
  };
  t.after(async () => {
    await redis.kill();
    rmSync(dir, { recursive: true, force: true });
  });
  await redis.start();
  return redis;
}
