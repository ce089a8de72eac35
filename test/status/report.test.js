import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { folderWith, silkline, spider, start } from '../cli/support.js';
import { until } from '../support/programs.js';
import { serve } from '../support/site.js';
import { ADDRESS, get } from './support.js';

function reportIn(folder) {
  const page = readFileSync(join(folder, 'out/report.html'), 'utf8');
  return { page, state: /id="state">(\w+)/.exec(page)?.[1] };
}

const REPORT = ['--report', 'out/report.html'];

describe('--report', { concurrency: 2 }, () => {
  test('shows a finished crawl with a job, and --status may stand before the URL', async (t) => {
    const site = await serve(t, { '/': '<title>Oak lamp</title>' });
    const cwd = folderWith(t);
    const { code, stderr } = await silkline(['crawl', '--status', site.url(), '--job', 'job', ...REPORT], {
      cwd,
    });
    assert.equal(code, 0, stderr);
    assert.match(stderr, ADDRESS);
    const { page, state } = reportIn(cwd);
    assert.equal(state, 'finished');
    assert.match(page, /<td>Oak lamp</);
    assert.match(page, /<td>127\.0\.0\.1</);
    assert.doesNotMatch(page, /<script|NaN|undefined/);
  });

  test('names the error of a run that failed to open', async (t) => {
    const open = "parse() {}, open() { throw new Error('No redis://:hunter2@queue/'); }";
    const cwd = folderWith(t, { 'spider.js': spider([], open) });
    assert.equal((await silkline(['crawl', 'spider.js', ...REPORT], { cwd })).code, 1);
    const { page, state } = reportIn(cwd);
    assert.equal(state, 'failed');
    assert.match(page, /OPEN_FAILED: .*No redis:\/\/\*\*\*@queue/);
    assert.doesNotMatch(page, /NaN|undefined/);
  });

  for (const command of ['crawl', 'links']) {
    test(`of ${command} says failed when the start URL is dead, as the exit code does`, async (t) => {
      const site = await serve(t, {});
      const cwd = folderWith(t);
      const { code, stderr } = await silkline([command, site.url(), '--status', '0', ...REPORT], { cwd });
      assert.match(stderr, ADDRESS);
      assert.deepEqual([code, reportIn(cwd).state], [1, 'failed']);
    });
  }

  for (const twice of [false, true]) {
    test(`is written after ${twice ? 'a second ' : ''}Ctrl-C`, async (t) => {
      let held;
      const site = await serve(t, {
        '/': (_request, response) => {
          held = response;
        },
      });
      const cwd = folderWith(t);
      const env = { ...process.env, npm_execpath: '' };
      const running = start(t, ['crawl', site.url(), '--status', '0', ...REPORT], { cwd, env });
      await until(() => held && ADDRESS.test(running.stderr));
      running.child.kill('SIGINT');
      await until(() => running.stderr.includes('Stopping'));
      assert.match((await get(ADDRESS.exec(running.stderr)[0])).body, /id="state">stopping/);
      if (twice) running.child.kill('SIGINT');
      else held.end('home');
      assert.equal(await running.ended, 130);
      const { page, state } = reportIn(cwd);
      assert.equal(state, 'stopped');
      assert.match(page, twice ? /exited before the crawl had closed/ : /Reason: interrupted/);
    });
  }

  test('does not replace a file that is not HTML', async (t) => {
    const cwd = folderWith(t, { 'spider.js': spider([]) });
    const { code, stderr } = await silkline(['crawl', 'spider.js', '--report', 'spider.js'], { cwd });
    assert.equal(code, 2);
    assert.match(stderr, /--report takes the name of an \.html file/);
    assert.equal(readFileSync(join(cwd, 'spider.js'), 'utf8'), spider([]));
  });
});
