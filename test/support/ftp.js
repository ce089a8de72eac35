import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { needs, tempFolder } from './programs.js';

const PYTHON = '/usr/bin/python3';
const SERVER = `
import json, logging, os, sys, threading
from pyftpdlib import authorizers, handlers, servers
folder, options = sys.argv[1], json.loads(sys.argv[2])
logging.basicConfig(level=logging.CRITICAL + 1)
handler = handlers.FTPHandler
if 'certificate' in options:
    handler = handlers.TLS_FTPHandler
    # Version 1.5.7 closes a data connection whose TLS handshake begins before the command that uses it.
    class Data(handlers.TLS_DTPHandler):
        def readable(self):
            return self._ssl_accepting or self.receive
    handler.dtp_handler = Data
    handler.certfile = options['certificate']
    handler.tls_control_required = handler.tls_data_required = True
handler.authorizer = authorizers.DummyAuthorizer()
handler.authorizer.add_user('crawler', 'p@ss/word', folder, perm=options.get('permissions', 'elradfmwMT'))
handler.auth_failed_timeout = 0.001
handler.timeout = options.get('idleSeconds', 300)
server = servers.FTPServer(('127.0.0.1', 0), handler)
server.max_cons_per_ip = options.get('connections', 0)
threading.Thread(target=lambda: (sys.stdin.read(), os._exit(0)), daemon=True).start()
print(server.address[1], flush=True)
server.serve_forever()
`;

/** Options for a test that calls `startFtp`. */
export const needsFtp = needs(
  spawnSync(PYTHON, ['-c', 'import pyftpdlib, OpenSSL']).status === 0,
  'python3-pyftpdlib python3-openssl',
);

/**
 * Runs an FTP server over `folder` until the test ends. `url(path)` carries the credentials.
 * Options: `permissions`, `idleSeconds`, `connections`, and `certificate`, a PEM file, for TLS.
 */
export async function startFtp(t, options = {}) {
  let child;
  const stop = async () => {
    if (child.exitCode === null && child.signalCode === null && child.kill('SIGKILL'))
      await once(child, 'exit');
  };
  t.after(stop);
  const folder = tempFolder(t);
  child = spawn(PYTHON, ['-c', SERVER, folder, JSON.stringify(options)], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const port = Number.parseInt(await once(child.stdout, 'data'), 10);
  const scheme = options.certificate ? 'ftps' : 'ftp';
  return {
    folder,
    port,
    stop,
    url: (path = '') => `${scheme}://crawler:p%40ss%2Fword@127.0.0.1:${port}/${path}`,
  };
}
