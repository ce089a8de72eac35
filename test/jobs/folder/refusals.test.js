import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { group, readJob, request } from 'silkline';
import { crawlAll, execute, root, runScript } from '../../support/crawling.js';
import { offline, range } from '../../support/pipelines.js';
import { until } from '../../support/programs.js';
import { counting, newJob, numbersOf } from './support/jobs.js';

const linux = { skip: process.platform !== 'linux' };
const go = (job, spider = counting(300), options = {}) => crawlAll(spider, { ...offline(), job, ...options });

/** A job of 300 pages with 10 done. */
async function begun(t, spider) {
  const job = newJob(t);
  await go(job, spider, { maxPages: 10 });
  return job;
}

function contentOf(job) {
  const names = readdirSync(job).filter((name) => !name.endsWith('-lock'));
  return names.map((name) => [name, readFileSync(join(job, name))]);
}

async function assertRefused(job, spider, expected) {
  const before = contentOf(job);
  await assert.rejects(go(job, spider), expected);
  assert.deepEqual(contentOf(job), before);
}

/** A program that crawls `pages` pages with `parse`, and prints how it ended. */
function program(job, parse, pages = 300) {
  return `
    import { crawl, request } from 'silkline';
    import { offline } from './test/support/pipelines.js';
    const start = Array.from({ length: ${pages} }, (_, n) => 'http://127.0.0.1/' + n);
    const options = { ...offline(), job: ${JSON.stringify(job)}, log: 'error', checkpointInterval: 1 };
    await crawl({ name: 'test', start, parse: ${parse} }, options).toArray().then(
      () => console.log('finished'), (error) => console.log(error.code));`;
}

const HANG = `() => new Promise(() => { setTimeout(() => {}, 100000); console.log(process.pid); })`;

test("another spider's job is refused", async (t) => {
  const job = await begun(t);
  await assertRefused(job, counting(1, { name: 'other' }), {
    code: 'JOB_OTHER_SPIDER',
    message: /"test", not to "other"/,
  });
  assert.equal((await go(job)).items.length, 290);
});

test('a callback that has been renamed is refused, whether a request or a group names it', async (t) => {
  const keys = ['product', 'trouble', 'summary'];
  const members = () =>
    range(20).map((n) => request(`http://127.0.0.1/${n}`, { callback: 'product', onError: 'trouble' }));
  const spiderWith = (names) => ({
    start: () => group(members(), { onDone: 'summary' }),
    callbacks: Object.fromEntries(names.map((name) => [name, () => ({})])),
  });
  const job = await begun(t, spiderWith(keys));
  for (const key of keys) {
    await assertRefused(job, spiderWith(keys.map((name) => (name === key ? `${name}s` : name))), {
      code: 'UNKNOWN_CALLBACK',
      message: new RegExp(`"${key}", which the spider "test" no longer has.*"${key}s"`),
    });
  }
  assert.equal((await go(job, spiderWith(keys))).items.length, 11);
});

test('a newer format is refused by name', async (t) => {
  const job = await begun(t);
  writeFileSync(join(job, 'silkline-job.json'), '{ "format": 7, "silkline": "9.0.0" }');
  const expected = { code: 'JOB_FORMAT', message: /format 7, from Silkline 9\.0\.0/ };
  await assertRefused(job, undefined, expected);
  await assert.rejects(readJob(job), expected);
});

test('a file, or a folder with other things in it, is refused', async (t) => {
  const job = newJob(t);
  mkdirSync(job);
  for (const name of ['notes.txt', 'store.mdb']) {
    writeFileSync(join(job, name), 'mine');
    await assertRefused(job, undefined, { code: 'JOB_FOLDER', message: new RegExp(name) });
    await assert.rejects(go(join(job, name)), { code: 'JOB_FOLDER', message: /is a file/ });
    await assert.rejects(go(join(job, name, 'below')), { code: 'JOB_FOLDER' });
    rmSync(join(job, name));
  }
  writeFileSync(join(job, '.gitkeep'), '');
  assert.equal((await go(job, counting(1), { logTo: join(job, 'log.txt') })).items.length, 1);
});

test('a damaged job is refused, and does not crash the process', async (t) => {
  const sound = await begun(t);
  const overwrite = (from, to, byte) => (file) =>
    writeFileSync(file, readFileSync(file).fill(byte, from, to));
  const damages = [
    ...[0, 100, 8192, 20_480].map((size) => ['store.mdb', (file) => truncateSync(file, size)]),
    ['store.mdb', overwrite(0, 64, 7)],
    ['store.mdb', overwrite(8192, undefined, 0)],
    ['store.mdb', overwrite(8192, undefined, 0xab)],
    ['store.mdb', rmSync],
    ['silkline-job.json', (file) => truncateSync(file, 5)],
    ['silkline-job.json', rmSync],
  ];
  for (const [name, damage] of damages) {
    const job = newJob(t);
    cpSync(sound, job, { recursive: true });
    damage(join(job, name));
    await assertRefused(job, undefined, { code: 'JOB_DAMAGED' });
    await assert.rejects(readJob(job), { code: 'JOB_DAMAGED' });
  }
  writeFileSync(join(sound, 'lock.mdb'), 'the lock holds nothing, so it is made again');
  assert.equal((await go(sound)).items.length, 290);
});

test('a job whose creation was interrupted is created again', async (t) => {
  const job = newJob(t);
  mkdirSync(job);
  writeFileSync(join(job, 'store.mdb.new'), 'half');
  writeFileSync(join(job, 'silkline-job.json'), '{ "format": 1, "spider": "test" }');
  assert.deepEqual(numbersOf((await go(job, counting(3))).items), range(3));
});

test('a second run in this process is refused by any path, and leaves the lock in place', async (t) => {
  const job = await begun(t);
  symlinkSync(job, `${job}-link`);
  async function open() {
    await assert.rejects(go(`${job}-link`), { code: 'JOB_LOCKED', message: /another run in this process/ });
    await readJob(job);
    assert.equal((await runScript(program(job, '() => {}'))).stdout, 'JOB_LOCKED\n');
  }
  assert.equal((await go(job, counting(300, { open }))).items.length, 290);
});

test(
  'a second process is refused, and the lock of a dead one is taken over although its process id still exists',
  linux,
  async (t) => {
    const job = await begun(t);
    // The shell turns into a `sleep`, which never collects its child: that stays a zombie.
    const script = '"$0" --input-type=module -e "$1" & exec sleep 100';
    const parent = spawn('sh', ['-c', script, process.execPath, program(job, HANG)], { cwd: root });
    t.after(() => parent.kill());
    const pid = Number.parseInt(await once(parent.stdout, 'data'), 10);
    try {
      await assert.rejects(go(job), { code: 'JOB_LOCKED', message: new RegExp(`process ${pid}\\b`) });
      assert.equal((await readJob(job)).state, 'running');
    } finally {
      process.kill(pid, 'SIGKILL');
    }
    await until(async () => (await readJob(job)).state === 'stopped');
    assert.ok(process.kill(pid, 0));
    assert.equal((await go(job)).items.length, 290);
  },
);

test('a store that cannot grow fails the run, and resumes once it can', linux, async (t) => {
  const follow = (count, bytes) => `function* (response) {
    if (response.url.endsWith('/0'))
      for (let n = 1; n <= ${count}; n++) yield response.follow('/' + n, { data: 'x'.repeat(${bytes}) }); }`;
  // The first fails in a commit, and the second while it writes ahead.
  for (const parse of [follow(40, 50_000), follow(40, 500_000)]) {
    const job = newJob(t);
    const limited = ['-c', 'ulimit -f 1000; exec "$0" --input-type=module -e "$1"', process.execPath];
    const { code, stdout } = await execute('sh', [...limited, program(job, parse, 1)]);
    assert.deepEqual([code, stdout], [0, 'DISK_FULL\n']);
    assert.equal((await runScript(program(job, parse, 1))).stdout, 'finished\n');
    assert.equal((await readJob(job)).stats.pages, 41);
  }
});
