import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import Database from 'libsql';
import { readJob } from 'silkline';
import { tempFolder, until } from '../../support/programs.js';
import { needsRedis, startRedis } from '../../support/redis.js';
import { serve } from '../../support/site.js';
import {
  pages,
  pathOf,
  pathsFrom,
  range,
  sorted,
  spiderFile,
  tree,
  worker,
  workerProcess,
} from './support/workers.js';

const DELAY = 25;

/** A spider that tells the site which process sent a request, and when. */
const source = (start) => `import { subscribe } from 'node:diagnostics_channel';
subscribe('undici:request:create', ({ request }) => request.addHeader('x-sent-at', String(Date.now())));
export default {
  name: 'test',
  start: ${start},
  options: { robots: false, jitter: 0, checkpointInterval: 200, userAgent: String(process.pid) },
  *parse(response) {
    yield { url: response.url };
    yield* response.followAll('a');
  },
};`;

test('three workers, one killed: no item is missing or double, and the delay held', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const senders = new Set();
  const page = tree(120);
  let killed;
  const site = await serve(t, (req) => {
    const sender = Number(req.headers['user-agent']);
    if (senders.add(sender).size === 3 && site.log.length > 30 && !killed) {
      killed = workers.find(({ child }) => child.pid === sender);
      killed.child.kill('SIGKILL');
    }
    return page(req);
  });
  const database = join(tempFolder(t), 'items.db');
  const args = [spiderFile(t, source(`'${site.url('/0')}'`)), '--job', `${redis.url}?lease=1500`];
  args.push('-s', `delay=${DELAY}`, '-o', `sqlite:${database}?table=items&key=url`);
  const workers = range(3).map(() => workerProcess(t, ...args));

  await Promise.all(workers.map(({ exited }) => exited));
  assert.ok(killed, workers.map(({ output }) => output.stderr).join(''));
  for (const { exited, output } of workers.filter((each) => each !== killed)) {
    assert.equal(await exited, 0, output.stderr);
  }
  const rows = new Database(database).prepare('select url from items').all();
  assert.deepEqual(sorted(rows.map(({ url }) => pathOf(url))), sorted(pages(120)));
  assert.ok(site.log.length > 120, 'the killed worker had work that was done again');
  assert.equal((await readJob(redis.url)).state, 'finished');

  const gapsBy = (time) =>
    site.log
      .map(time)
      .sort((a, b) => a - b)
      .map((at, place, all) => at - (all[place - 1] ?? -Infinity));
  const least = Math.min(...gapsBy(({ headers }) => Number(headers['x-sent-at'])));
  assert.ok(least >= DELAY, `two requests were sent ${least} ms apart`);
  // A busy site notes the odd arrival late, which shortens the gap after it. Unshared delays would shorten most.
  const short = gapsBy(({ at }) => at).filter((gap) => gap < DELAY - 1);
  assert.ok(short.length <= site.log.length / 4, `short gaps: ${short}`);
});

test('a request outlives three killed workers, and so does a half-read start', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const job = `${redis.url}?lease=300`;
  let victim;
  const site = await serve(t, (req) => (victim && req.url === '/0' ? void victim.child.kill('SIGKILL') : ''));
  const halfRead = `async function* () { yield '${site.url('/0')}'; await new Promise(() => {}); }`;
  const file = spiderFile(t, source(halfRead));
  for (const _ of range(3)) {
    victim = workerProcess(t, file, '--job', job, '-s', 'perHost=1');
    assert.equal(await victim.exited, null, victim.output.stderr);
  }
  victim = undefined;
  const last = worker(t, { start: pages(3).map(site.url) }, { job, perHost: 1 });
  assert.deepEqual([...new Set(await pathsFrom(last))], pages(3));
});

test('a waiting worker takes over start when its reader is killed', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const job = `${redis.url}?lease=1000`;
  const site = await serve(t, () => '');
  const halfRead = `async function* () { yield '${site.url('/0')}'; await new Promise(() => {}); }`;
  const reader = workerProcess(t, spiderFile(t, source(halfRead)), '--job', job);
  await until(async () => site.log.length === 1 && (await readJob(job)).queued === 0);
  const next = worker(t, { start: pages(3).map(site.url) }, { job });
  await new Promise((resolve) => next.run.on('open', resolve));
  reader.child.kill('SIGKILL');
  assert.deepEqual(await pathsFrom(next), ['/1', '/2']);
});
