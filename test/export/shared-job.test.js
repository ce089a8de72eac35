import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, existsSync, readdirSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { crawl, writeTo } from 'silkline';
import { keptLog, root } from '../support/crawling.js';
import { tempFolder, until } from '../support/programs.js';
import { needsRedis, startRedis } from '../support/redis.js';
import { serve } from '../support/site.js';
import { read } from './support.js';

const NAMES = ['a.ndjson', 'a.json', 'a.csv'];

/** A worker that writes one item for each page, and stays until it is killed. */
function startWorker(t, site, job, targets) {
  const source = `import { crawl, writeTo } from 'silkline';
    await crawl({
      name: 'first',
      start: ['${site.url('/a')}', '${site.url('/never')}'],
      parse: () => [{ n: 1 }, { n: 2, late: 1 }],
      stages: (run) => [writeTo(run, ${JSON.stringify(targets)})],
    }, { job: '${job}', log: 'silent', checkpointInterval: 20 }).toArray();`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', source], {
    cwd: root,
    stdio: 'ignore',
  });
  t.after(() => child.kill('SIGKILL'));
  return child;
}

test("workers keep out of each other's files, and continue a killed one's", needsRedis, async (t) => {
  const [redis, folder] = [await startRedis(t), tempFolder(t)];
  const site = await serve(t, { '/a': 'page', '/never': () => {} });
  const targets = NAMES.map((name) => join(folder, name));
  const numbered = join(folder, 'w/{worker}.json');
  const child = startWorker(t, site, redis.url, [...targets, numbered]);
  const locks = [...NAMES.map((name) => `.${name}.lock`), `w/.${hostname()}-1.json.lock`].map((name) =>
    join(folder, name),
  );
  await until(() => locks.every((lock) => existsSync(lock) && read(lock).includes('"rows":2')));

  // Under names of their own, so that they need not wait for the leases of the killed worker.
  async function work(name, given) {
    const log = keptLog();
    const stages = (run) => [writeTo(run, given, { overwrite: true })];
    await crawl(
      { name, start: site.url('/a'), parse: () => ({ n: 3 }), stages },
      { job: redis.url, logTo: log },
    ).toArray();
    return log.lines.join('');
  }
  await assert.rejects(work('second', targets), { code: 'FEED_BUSY', message: /\{worker\}/ });
  await work('third', numbered);
  assert.deepEqual(JSON.parse(read(folder, `w/${hostname()}-2.json`)), [{ n: 3 }]);

  child.kill('SIGKILL');
  await once(child, 'exit');
  for (const path of targets) appendFileSync(path, '{"torn');
  assert.match(await work('fourth', [...targets, numbered]), /is not replaced/);
  const all = [{ n: 1 }, { n: 2, late: 1 }, { n: 3 }];
  assert.equal(read(targets[0]), all.map((item) => `${JSON.stringify(item)}\n`).join(''));
  assert.deepEqual(JSON.parse(read(targets[1])), all);
  assert.equal(read(targets[2]), 'n,late\n1,\n2,1\n3,\n');
  assert.deepEqual(JSON.parse(read(folder, `w/${hostname()}-1.json`)), all);
  assert.deepEqual(
    readdirSync(folder, { recursive: true }).filter((name) => name.includes('.lock')),
    [],
  );
});

test("a worker that sees the crawl finish ends a killed one's files", needsRedis, async (t) => {
  const [redis, folder] = [await startRedis(t), tempFolder(t)];
  let answer;
  const held = new Promise((resolve) => {
    answer = resolve;
  });
  const site = await serve(t, { '/a': 'page', '/never': () => {}, '/held': () => held });
  const targets = ['json', 'csv'].map((format) => join(folder, `{worker}.${format}`));
  const child = startWorker(t, site, redis.url, targets);
  const names = (number) => ['json', 'csv'].map((format) => `${hostname()}-${number}.${format}`);
  const locks = names(1).map((name) => join(folder, `.${name}.lock`));
  await until(() => locks.every((lock) => existsSync(lock) && read(lock).includes('"rows":2')));

  const stages = (run) => [writeTo(run, targets)];
  const spider = { name: 'second', start: site.url('/held'), parse: () => ({ n: 3 }), stages };
  const survivor = crawl(spider, { job: redis.url, log: 'silent' }).toArray();
  await until(() => site.paths().includes('/held'));
  child.kill('SIGKILL');
  await once(child, 'exit');
  for (const name of names(1)) appendFileSync(join(folder, name), '{"torn');
  answer('page');
  await survivor;
  assert.deepEqual(JSON.parse(read(folder, names(1)[0])), [{ n: 1 }, { n: 2, late: 1 }]);
  assert.equal(read(folder, names(1)[1]), 'n,late\n1,\n2,1\n');
  assert.deepEqual(readdirSync(folder).sort(), [...names(1), ...names(2)].sort());
});
