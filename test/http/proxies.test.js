import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { createServer } from 'node:tls';
import { inspect } from 'node:util';
import { request } from 'silkline';
import { isExempt } from '../../dist/http/connections/proxies.js';
import { findProgram, freePort, needs, tempFolder, until } from '../support/programs.js';
import { links, serve, status } from '../support/site.js';
import { fetchAll } from './support/crawl.js';
import { makeCertificate, needsOpenssl, serveSecure } from './support/secure-site.js';

const needsTinyproxy = { ...needsOpenssl, ...needs(findProgram('tinyproxy'), 'tinyproxy') };
const needsMicrosocks = { ...needsOpenssl, ...needs(findProgram('microsocks'), 'microsocks') };

/** Each proxy connects from an address of its own, so a site can tell which one a request came through. */
const cameFrom = (req) => `${req.socket.remoteAddress}${req.headers['proxy-authorization'] ?? ''}`;

async function started(t, program, args, port) {
  const child = spawn(findProgram(program), args, { stdio: 'ignore' });
  t.after(() => child.kill('SIGKILL'));
  const listening = () => {
    const socket = connect(port, '127.0.0.1');
    return once(socket, 'connect').then(
      () => socket.destroy(),
      () => false,
    );
  };
  await until(listening, program);
  return `127.0.0.1:${port}`;
}

async function tinyproxy(t, from, extra = '') {
  const port = await freePort();
  const file = join(tempFolder(t), 'tinyproxy.conf');
  writeFileSync(file, `Port ${port}\nListen 127.0.0.1\nBind ${from}\nTimeout 60\n${extra}\n`);
  return started(t, 'tinyproxy', ['-d', '-c', file], port);
}

async function bothSites(t) {
  const certificate = makeCertificate(t);
  const sites = [await serve(t, cameFrom), await serveSecure(t, certificate, cameFrom)];
  return { start: sites.map((site) => site.url()), tls: { ca: certificate.ca }, certificate };
}

test('http and https go through a proxy with credentials, which never show', needsTinyproxy, async (t) => {
  const { start, tls } = await bothSites(t);
  const address = await tinyproxy(t, '127.0.0.7', 'BasicAuth ann hunter2');
  for (const http2 of [false, true]) {
    const { texts } = await fetchAll(start, { tls, http2, proxy: `http://ann:hunter%32@${address}` });
    assert.deepEqual(texts, ['127.0.0.7', '127.0.0.7']);
  }
  const locked = await serve(t, status(401));
  const refused = await fetchAll(locked.url(), { proxy: `http://ann:hunter2@${address}` });
  assert.deepEqual(refused.codes, ['HTTP_STATUS']);
  for (const [proxy, code] of [
    [`http://${address}`, 'PROXY_AUTH'],
    [`http://ann:hunter3@${address}`, 'PROXY_AUTH'],
    [`ann:hunter2@127.0.0.1:${await freePort()}`, 'PROXY_FAILED'],
  ]) {
    const { codes, errors, log, stats } = await fetchAll(start, { tls, proxy, log: 'debug' });
    assert.deepEqual(
      codes,
      start.map(() => code),
      proxy,
    );
    assert.doesNotMatch(inspect([errors, log, stats], { depth: 9 }), /hunter/);
  }
});

test('a proxy that is itself behind TLS', needsTinyproxy, async (t) => {
  const { start, tls, certificate } = await bothSites(t);
  const port = Number((await tinyproxy(t, '127.0.0.7')).split(':')[1]);
  const front = createServer({ cert: certificate.cert, key: certificate.key }, (socket) => {
    const back = connect(port, '127.0.0.1').on('error', () => socket.destroy());
    socket
      .on('error', () => back.destroy())
      .pipe(back)
      .pipe(socket);
  });
  await once(front.listen(0, '127.0.0.1'), 'listening');
  t.after(() => front.close());
  const { texts } = await fetchAll(start, { tls, proxy: `https://127.0.0.1:${front.address().port}` });
  assert.deepEqual(texts, ['127.0.0.7', '127.0.0.7']);
});

test('a list is taken in turn, and a request can choose its own proxy or none', needsTinyproxy, async (t) => {
  const site = await serve(t, cameFrom);
  const proxy = [await tinyproxy(t, '127.0.0.7'), await tinyproxy(t, '127.0.0.8')];
  const own = [request(site.url('/own'), { proxy: proxy[1] }), request(site.url('/none'), { proxy: false })];
  const { texts } = await fetchAll([...['/1', '/2', '/3'].map(site.url), ...own], {
    proxy,
    perHost: 1,
    robots: false,
  });
  assert.deepEqual(
    texts.map((text) => text.at(-1)),
    ['7', '8', '7', '8', '1'],
  );
});

test('HTTP_PROXY, HTTPS_PROXY and NO_PROXY are obeyed', needsTinyproxy, async (t) => {
  const { start, tls } = await bothSites(t);
  const env = {
    HTTP_PROXY: await tinyproxy(t, '127.0.0.7'),
    https_proxy: `http://${await tinyproxy(t, '127.0.0.8')}`,
  };
  t.after(() => {
    for (const name of ['HTTP_PROXY', 'https_proxy', 'NO_PROXY']) delete process.env[name];
  });
  const through = async (options) => (await fetchAll(start, { tls, ...options })).texts.sort();
  Object.assign(process.env, env);
  assert.deepEqual(await through(), ['127.0.0.7', '127.0.0.8']);
  assert.deepEqual(await through({ proxy: false }), ['127.0.0.1', '127.0.0.1']);
  process.env.NO_PROXY = `shop.test, ${new URL(start[0]).host}`;
  assert.deepEqual(await through(), ['127.0.0.1', '127.0.0.8']);
});

test('NO_PROXY takes domains, ports, addresses and subnets', () => {
  for (const [origin, list, exempt] of [
    ['http://a.shop.test', 'x.test,.SHOP.test', true],
    ['http://shop.test', '*.shop.test', true],
    ['http://myshop.test', 'shop.test', false],
    ['https://shop.test', 'shop.test:443', true],
    ['http://shop.test', 'shop.test:443', false],
    ['http://[::1]:81', '::1', true],
    ['http://[::1]:81', '[::1]:81', true],
    ['http://10.1.2.3', '10.0.0.0/8', true],
    ['http://11.1.2.3', '10.0.0.0/8 10.0.0.0/99', false],
    ['http://any.test', '*', true],
  ]) {
    assert.equal(isExempt(origin, list), exempt, `${origin} in ${list}`);
  }
});

test('SOCKS5 carries http and https, with a login, and looks names up itself', needsMicrosocks, async (t) => {
  const { start, tls } = await bothSites(t);
  const port = await freePort();
  const args = ['-i', '127.0.0.1', '-p', port, '-b', '127.0.0.9', '-u', 'ann', '-P', 'p@ss/1'];
  const address = await started(t, 'microsocks', args, port);
  const proxy = `socks5://ann:p%40ss%2F1@${address}`;
  const named = start[0].replace('127.0.0.1', 'localhost');
  const { texts } = await fetchAll([...start, named], { tls, proxy, lookup: assert.fail });
  assert.deepEqual(texts, Array(3).fill('127.0.0.9'));
  assert.deepEqual((await fetchAll(start[0], { proxy: `socks5h://ann:no@${address}` })).codes, [
    'PROXY_AUTH',
  ]);
  assert.deepEqual((await fetchAll(`http://127.0.0.1:${await freePort()}/`, { proxy })).codes, [
    'PROXY_FAILED',
  ]);
});

test('the address guard holds behind a proxy', needsTinyproxy, async (t) => {
  const inner = await serve(t, { '*': 'inner' }, { host: '127.0.0.2' });
  const site = await serve(t, { '/': links(inner.url()) });
  const spider = { parse: (response) => response.followAll('a') };
  const { codes } = await fetchAll(site.url(), { proxy: await tinyproxy(t, '127.0.0.7') }, spider);
  assert.deepEqual([codes, inner.log], [['PRIVATE_ADDRESS'], []]);
});

test('a faulty proxy or auth option is refused without showing it', async () => {
  for (const options of [
    { proxy: 'ftp://ann:hunter2@127.0.0.1' },
    { proxy: 'http://ann:hunter2#x@127.0.0.1' },
    { proxy: ['ann:hunter2@127.0.0.1', 5] },
    { proxy: [] },
    { auth: 'ann:hunter2' },
  ]) {
    const refused = ({ code, message }) => code === 'INVALID_OPTION' && !message.includes('hunter');
    await assert.rejects(fetchAll('data:,page', options), refused, JSON.stringify(options));
  }
});
