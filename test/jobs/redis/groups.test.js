import assert from 'node:assert/strict';
import { test } from 'node:test';
import { group, readJob, request } from 'silkline';
import { contextOf } from '../../../dist/core/context.js';
import { until } from '../../support/programs.js';
import { needsRedis, startRedis } from '../../support/redis.js';
import { serve } from '../../support/site.js';
import { pages, pathOf, pathsFrom, range, sorted, worker } from './support/workers.js';

function partsOf(url, round = 0) {
  const parts = [0, 1, 2, 2].map((at) => request(`${url}/${round}-${at}`, { callback: 'part' }));
  return group(parts, { data: { url, round, parts: 0 }, onDone: 'done' });
}

/** Each page has a group, whose onDone yields a second one. */
const grouping = {
  parse: (response) => partsOf(response.url),
  callbacks: {
    part: (response) => void response.group.data.parts++,
    done: ({ data, dropped }) =>
      data.round === 0 ? partsOf(data.url, 1) : { path: pathOf(data.url), parts: data.parts, dropped },
  },
};

const whole = (path) => ({ path, parts: 3, dropped: 1 });
const byPath = (a, b) => a.path.localeCompare(b.path);

test('groups are counted right in every worker', needsRedis, async (t) => {
  const { url } = await startRedis(t);
  const site = await serve(t, () => '');
  const spider = { ...grouping, start: [...pages(9).map(site.url), partsOf(site.url('/9'))] };
  const workers = range(3).map(() => worker(t, spider, { job: url, concurrency: 2 }));
  await pathsFrom(...workers);
  assert.deepEqual(workers.flatMap(({ items }) => items).sort(byPath), pages(10).map(whole));
  assert.equal(site.log.length, 9 + 10 * 6);
});

for (const from of ['a page', 'start']) {
  test(`a group from ${from} is done again, whole, when its worker has gone`, needsRedis, async (t) => {
    const { url } = await startRedis(t);
    let stuck = true;
    const site = await serve(t, (req) => (stuck && req.url === '/1/1-2' ? undefined : ''));
    const start = () => pages(2).map((path) => (from === 'start' ? partsOf(site.url(path)) : site.url(path)));
    const first = worker(t, { ...grouping, start }, { job: url });
    await until(() => first.items.length === 1 && site.paths().includes('/1/1-2'));
    // Commit while the second group is open. Only the first may be acknowledged.
    await until(() => contextOf(first.run).running.oldest === undefined);
    await contextOf(first.run).job.commit();
    first.stream.destroy();
    await first.run.closed;

    stuck = false;
    assert.deepEqual(first.items, [whole('/0')]);
    assert.deepEqual(await worker(t, { ...grouping, start }, { job: url }).done, [whole('/1')]);
  });
}

test(
  "a group's requests are deduplicated with everyone's, and its failures are kept",
  needsRedis,
  async (t) => {
    const { url } = await startRedis(t);
    const site = await serve(t, { '/0': '', '/1': '', '/shared': '' });
    const parse = (response) =>
      group(
        ['/shared', '/0', '/gone'].map((path) => response.follow(path, 'part')),
        { onDone: 'done' },
      );
    const callbacks = { part: () => {}, done: () => {} };
    const spider = { start: pages(2).map(site.url), parse, callbacks };
    await pathsFrom(...range(2).map(() => worker(t, spider, { job: url, concurrency: 1 })));
    assert.deepEqual(sorted(site.paths()), ['/0', '/1', '/gone', '/shared']);
    assert.deepEqual(
      (await readJob(url)).failures.map((failure) => pathOf(failure.url)),
      ['/gone'],
    );
  },
);
