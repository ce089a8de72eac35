import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { findProgram, freePort, needs, tempFolder, until } from './programs.js';

const program = findProgram('nginx');

/** Options for a test that starts nginx. */
export const needsNginx = needs(program, 'nginx-light');

export function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect').then(
    () => Boolean(socket.destroy()),
    () => false,
  );
}

/** Runs nginx on loopback until the test ends. Every path gives a small image, at most `rate` times a second. */
export async function startRateLimitedNginx(t, { rate, status, burst = '' }) {
  const port = await freePort();
  const folder = tempFolder(t);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path .;`,
  );
  // `return` would answer before the limit is applied. `empty_gif` answers after it.
  const config = `daemon off; master_process off; pid nginx.pid; events {}
    http {
      access_log off; ${temporary.join(' ')}
      limit_req_zone $binary_remote_addr zone=all:1m rate=${rate}r/s;
      limit_req_status ${status};
      server { listen 127.0.0.1:${port}; location / { limit_req zone=all ${burst}; empty_gif; } }
    }`;
  writeFileSync(join(folder, 'nginx.conf'), config);
  const server = spawn(program, ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], { stdio: 'ignore' });
  t.after(() => server.kill('SIGKILL'));
  await until(() => accepts(port), 'nginx');
  return { url: (path) => `http://127.0.0.1:${port}${path}` };
}
