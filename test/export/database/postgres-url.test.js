import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { parsePostgresUrl } from '../../../dist/export/database/postgres-url.js';
import { needsPostgres, startPostgres } from '../../support/postgres.js';
import { freePort, tempFolder, until } from '../../support/programs.js';
import { feed } from './feeding.js';

/** Makes a self-signed certificate for the name db.test. Gives its path, and that of its key. */
function certificate(t) {
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(tempFolder(t), name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=db.test';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
  return { cert, key };
}

test('a PostgreSQL URL gives back any user, password and database', () => {
  const text = fc.string({ unit: 'grapheme', minLength: 1 });
  const property = fc.property(text, text, text, (user, password, dbname) => {
    const [u, p, d] = [user, password, dbname].map(encodeURIComponent);
    assert.deepEqual(parsePostgresUrl(`postgresql://${u}:${p}@[::1]:5433,%2Frun%2Fpg/${d}`), {
      servers: [
        { host: '::1', address: undefined, port: 5433 },
        { host: '/run/pg', address: undefined, port: undefined },
      ],
      parameters: { user, password, dbname },
    });
  });
  fc.assert(property, { seed: 14 });
});

test('the parameters of a PostgreSQL URL', needsPostgres, async (t) => {
  const { url, port, query, writeFile } = await startPostgres(t);
  await query(`CREATE FUNCTION uses_tls() RETURNS boolean LANGUAGE sql AS 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()';
    CREATE TABLE items (n int, tls boolean DEFAULT uses_tls())`);
  let n = 0;
  /** Gives how a feed connects, and whether it warns of that. */
  async function outcome(parameters, base = url) {
    const { log, code, message } = await feed([{ n: ++n }], `${base}?${parameters}`).catch((error) => error);
    if (code && /uselibpqcompat=true/.test(message)) return 'refused, advised';
    if (code) return code === 'DATABASE_FAILED' ? 'refused' : code;
    const [{ tls }] = await query('SELECT tls FROM items WHERE n = $1', [n]);
    return `${tls ? 'tls' : 'plain'}${/verify-full|no effect/.test(log) ? ', warned' : ''}`;
  }
  async function expect(outcomes) {
    for (const [parameters, expected] of Object.entries(outcomes))
      assert.equal(await outcome(parameters), expected, parameters);
  }
  const [own, other] = [certificate(t), certificate(t)];

  await t.test('are those of libpq', async () => {
    await expect({
      'keepalives=1&keepalives_idle=30&keepalives_count=3&gssencmode=disable&connect_timeout=20': 'plain',
      'require_auth=scram-sha-256': 'plain, warned',
      'dbname=missing': 'refused',
      'sslmode=requier': 'INVALID_TARGET',
      'service=shop': 'INVALID_TARGET',
      'sslrootcert=missing.pem': 'INVALID_TARGET',
    });
    const two = url.replace(`:${port}`, `:${await freePort()},127.0.0.1:${port}`);
    assert.equal(await outcome('target_session_attrs=read-write', two), 'plain');
  });

  await t.test('decide whether a server without TLS will do', async () => {
    await expect({
      'sslmode=prefer': 'plain, warned',
      'sslmode=require': 'refused',
      'ssl=true': 'refused',
      [`sslmode=prefer&sslrootcert=${own.cert}`]: 'refused',
    });
  });

  await t.test('decide what is verified of a certificate', async () => {
    writeFile('server.crt', readFileSync(own.cert));
    writeFile('server.key', readFileSync(own.key));
    await query('ALTER SYSTEM SET ssl = on');
    await query('SELECT pg_reload_conf()');
    await until(async () => (await query('SHOW ssl'))[0].ssl === 'on');
    await expect({
      '': 'tls',
      'sslmode=disable': 'plain',
      'sslmode=allow': 'plain, warned',
      'sslmode=require': 'refused, advised',
      'sslmode=require&uselibpqcompat=true': 'tls',
      'ssl=true': 'refused',
      'sslmode=verify-ca': 'refused',
      'sslmode=require&sslrootcert=system': 'refused',
      [`sslmode=require&sslrootcert=${other.cert}`]: 'refused',
      [`sslmode=verify-ca&sslrootcert=${own.cert}`]: 'tls, warned',
      [`sslmode=verify-full&sslrootcert=${own.cert}`]: 'refused',
      [`sslmode=verify-full&sslrootcert=${own.cert}&host=db.test&hostaddr=127.0.0.1`]: 'tls',
    });
  });
});
