import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createSecureServer } from 'node:http2';
import { join } from 'node:path';
import { findProgram, needs, tempFolder } from '../../support/programs.js';

export const needsOpenssl = needs(findProgram('openssl'), 'openssl');

/** A self-signed certificate for 127.0.0.1 and shop.test. `ca` is its file. */
export function makeCertificate(t) {
  const [ca, keyFile] = ['cert.pem', 'key.pem'].map((name) => join(tempFolder(t), name));
  const settings = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test';
  const names = ['-addext', 'subjectAltName=IP:127.0.0.1,DNS:shop.test'];
  execFileSync('openssl', [...settings.split(' '), ...names, '-out', ca, '-keyout', keyFile], {
    stdio: 'ignore',
  });
  return { ca, cert: readFileSync(ca), key: readFileSync(keyFile) };
}

/** Serves HTTP/1.1 and HTTP/2 over TLS until the test ends. A handler that returns a string answers with it. */
export async function serveSecure(t, { cert, key }, handler, options = {}) {
  const sockets = new Set();
  const server = createSecureServer({ cert, key, allowHTTP1: true, ...options }, async (req, res) => {
    const body = req.url === '/robots.txt' ? '' : await handler(req, res);
    if (typeof body === 'string') res.end(body);
  });
  server.on('secureConnection', (socket) => sockets.add(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  const { port } = server.address();
  return { url: (path = '/', host = '127.0.0.1') => `https://${host}:${port}${path}`, sockets, port };
}
