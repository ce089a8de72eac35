import assert from 'node:assert/strict';
import { test } from 'node:test';
import { request } from 'silkline';
import { MemoryFrontier } from '../../../dist/frontier/memory-frontier.js';
import { openFolderJob } from '../../../dist/jobs/folder/folder-job.js';
import { fingerprintOf } from '../../../dist/model/fingerprint.js';
import { range } from '../../support/pipelines.js';
import { until } from '../../support/programs.js';
import { newJob, seeded } from './support/jobs.js';

const listener = { wake() {}, duplicate() {} };
const hostOf = (n) => `127.1.${n >> 8}.${n & 255}`;

function runFor(t, options = {}, canStart = () => true) {
  const spider = { name: 'test', parse() {} };
  return {
    spider,
    options: { job: newJob(t), order: 'breadth', ...options },
    limits: { canStart },
    log: { info() {} },
  };
}

function made(host, path, init, role = 'followed') {
  return Object.assign(request(`http://${host}/${path}`, init), { lineage: { role, depth: 0, root: host } });
}

function drain(frontier, most = Infinity) {
  const taken = [];
  while (taken.length < most) {
    const next = frontier.lease();
    if (!next) break;
    frontier.ack(next);
    taken.push(next);
  }
  return taken;
}

for (const [seed, options] of [{}, { order: 'depth' }, { startFirst: true }].entries()) {
  test(`it hands out requests in the order of the memory frontier, with ${JSON.stringify(options)}`, async (t) => {
    const run = runFor(t, options);
    const job = await openFolderJob(run, listener);
    const both = [job.frontier, new MemoryFrontier(run, listener)];
    const random = seeded(seed);
    const pick = (count) => Math.floor(random() * count);
    const same = (read) => assert.deepEqual(read(both[0]), read(both[1]));
    for (const step of range(12_000)) {
      const action = pick(100);
      // With so many hosts, the busy ones have more requests than keys in memory.
      const host = hostOf(pick(2) ? pick(3) : pick(600));
      const next = made(
        host,
        pick(3000),
        { priority: [0, 0, 0, 1, -2.5][pick(5)] },
        pick(3) ? 'followed' : 'start',
      );
      if (action < 70)
        for (const each of both) each.add(next, next.priority ? undefined : fingerprintOf(next));
      else same((each) => [drain(each, 1)[0]?.url, each.size, each.startSize]);
      if (step === 8000) for (const each of both) each.endStart();
      if (step % 2500 === 0) await job.commit();
    }
    same((each) => drain(each).map(({ url }) => url));
    assert.ok(job.frontier.drained);
    await job.close();
  });
}

test('more hosts than fit in memory are served by priority, and a closed job loses none', async (t) => {
  const run = runFor(t);
  let job = await openFolderJob(run, listener);
  for (const page of range(3))
    for (const n of range(2500)) job.frontier.add(made(hostOf(n), page), undefined);
  job.frontier.add(made(hostOf(2499), 'urgent', { priority: 5 }), undefined);
  job.frontier.add(made('a'.repeat(3000), 'long', { priority: 4 }), undefined);
  const first = drain(job.frontier, 3000);
  assert.deepEqual(
    first.slice(0, 2).map(({ priority }) => priority),
    [5, 4],
  );
  assert.ok(new Set(first.map(({ lineage }) => lineage.root)).size > 2000, 'the hosts on disk are served');
  const underWay = range(1200).map(() => job.frontier.lease());
  for (const each of underWay.slice(0, 100)) job.frontier.release(each);
  await job.commit();
  drain(job.frontier, 500);
  await job.close();
  job = await openFolderJob(run, listener);
  assert.equal(job.frontier.size, 4502);
  const urls = [...first, ...drain(job.frontier)].map(({ url }) => url);
  assert.deepEqual([urls.length, new Set(urls).size, job.frontier.size], [7502, 7502, 0]);
  await job.close();
});

test('hosts that must wait keep no other from starting', async (t) => {
  const waiting = new Map();
  let open = false;
  const canStart = (host, wake) => open || host === hostOf(1999) || !waiting.set(host, wake);
  const job = await openFolderJob(runFor(t, {}, canStart), listener);
  for (const n of range(2000)) job.frontier.add(made(hostOf(n), ''), undefined);
  assert.deepEqual(
    drain(job.frontier).map(({ lineage }) => lineage.root),
    [hostOf(1999)],
  );
  open = true;
  for (const wake of waiting.values()) wake();
  assert.equal(drain(job.frontier).length, 1999);
  await job.close();
});

test('a delayed request waits for its time, across runs too', async (t) => {
  const run = runFor(t);
  let job = await openFolderJob(run, listener);
  const due = Date.now() + 300;
  job.frontier.add(made('127.0.0.1', 'far', { notBefore: due + 3_600_000 }), undefined);
  job.frontier.add(made('127.0.0.1', 'near', { notBefore: due }), undefined);
  await job.commit();
  await job.close();
  job = await openFolderJob(run, listener);
  assert.equal((await until(() => job.frontier.lease())).url, 'http://127.0.0.1/near');
  assert.ok(Date.now() >= due);
  assert.deepEqual([job.frontier.lease(), job.frontier.size], [undefined, 1]);
  await job.close();
});

test("a redirect's claim holds for its owner alone, across runs", async (t) => {
  const run = runFor(t);
  const [target, owner, other] = range(3).map((n) => fingerprintOf(made('127.0.0.1', n)));
  let job = await openFolderJob(run, listener);
  assert.ok(job.frontier.claim(target, owner));
  await job.commit();
  await job.close();
  job = await openFolderJob(run, listener);
  assert.deepEqual([job.frontier.claim(target, other), job.frontier.claim(target, owner)], [false, true]);
  await job.close();
});
