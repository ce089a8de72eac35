import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { findProgram, freePort, needs, tempFolder, until } from './programs.js';

const DEBIAN = '/usr/lib/postgresql';
const initdb = findProgram(
  'initdb',
  existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, 'bin')) : [],
);

/** Options for a test that calls `startPostgres`. */
export const needsPostgres = needs(initdb, 'postgresql');

/** The password of every server here, which no message may show. */
export const PASSWORD = 'hunter2secret';

/** PostgreSQL refuses to run as root. */
function owner() {
  if (process.getuid?.() !== 0) return {};
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  return { uid: id('-u'), gid: id('-g') };
}

/**
 * Runs a PostgreSQL server until the test ends. `url` has no parameters, and `query` gives the rows. `stop()` is a crash,
 * `stop('SIGINT')` a clean shutdown, and `start()` brings the server back. `writeFile` makes a file that it may read.
 */
export async function startPostgres(t) {
  let server;
  const stop = async (signal = 'SIGQUIT') => {
    if (server?.exitCode === null && server.signalCode === null && server.kill(signal))
      await once(server, 'exit');
  };
  t.after(() => stop());
  const folder = tempFolder(t);
  const user = owner();
  const [data, passwordFile] = [join(folder, 'data'), join(folder, 'password')];
  writeFileSync(passwordFile, PASSWORD);
  if (user.uid) for (const path of [folder, passwordFile]) chownSync(path, user.uid, user.gid);
  const how = { ...user, cwd: folder, stdio: 'ignore' };
  const setup = [
    '-D',
    data,
    '-U',
    'crawler',
    '-A',
    'scram-sha-256',
    `--pwfile=${passwordFile}`,
    '-E',
    'UTF8',
    '--no-locale',
    '-N',
  ];
  await once(spawn(initdb, setup, how), 'exit');
  const port = await freePort();
  const settings = ['-D', data, '-h', '127.0.0.1', '-p', String(port), '-k', '', '-F', '-B', '16MB'];
  const url = `postgres://crawler:${PASSWORD}@127.0.0.1:${port}/postgres`;
  async function query(sql, values) {
    const client = new pg.Client(url).on('error', () => {});
    try {
      await client.connect();
      return (await client.query(sql, values)).rows;
    } finally {
      await client.end();
    }
  }
  async function start() {
    server = spawn(join(dirname(initdb), 'postgres'), settings, how);
    await until(() => query('SELECT 1').catch(() => false), 'PostgreSQL to start');
  }
  function writeFile(name, content) {
    const path = join(data, name);
    writeFileSync(path, content, { mode: 0o600 });
    if (user.uid) chownSync(path, user.uid, user.gid);
    return path;
  }
  await start();
  return { url, port, query, start, stop, writeFile };
}
