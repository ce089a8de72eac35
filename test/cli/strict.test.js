import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { serve } from '../support/site.js';
import { folderWith, silkline, spider } from './support.js';

describe('the ending of a crawl', { concurrency: true }, () => {
  test('--strict exits 3 until a retry has repaired the job', async (t) => {
    let status = 500;
    const site = await serve(t, {
      '/a': 'a',
      '/b': (_request, response) => response.writeHead(status).end(),
    });
    const cwd = folderWith(t, { 's.mjs': spider(['/a', '/b', '/gone'].map((path) => site.origin + path)) });
    const go = (...more) => silkline(['crawl', 's.mjs', '--job', 'job', '-s', 'retries=0', ...more], { cwd });
    const first = await go();
    assert.equal(first.code, 0);
    assert.match(first.stderr, /^Incomplete after .*1 item, 2 errors\. Missing: 1 page\. .*--retry-failed/m);
    const again = await go('--strict');
    assert.equal(again.code, 3);
    assert.match(again.stderr, /The job is incomplete\. Missing: 1 page\./);
    status = 200;
    const repaired = await go('--strict', '--retry-failed');
    assert.equal(repaired.code, 0);
    assert.match(repaired.stderr, /^Finished after .*2 items/m);
  });

  test('a crawl whose items all could not be written exits 1, also with --strict', async (t) => {
    const site = await serve(t, { '/': '<h1>x</h1>' });
    const cwd = folderWith(t, {
      's.mjs': spider(`${site.origin}/`, "parse: (r) => ({ name: r.css('h1') })"),
    });
    const { code, stderr } = await silkline(['crawl', 's.mjs', '--strict', '-o', 'a.csv', '-o', 'a.json'], {
      cwd,
    });
    assert.equal(code, 1);
    assert.match(stderr, /^Failed after .*: 1 page, 0 items, 2 errors\. Missing: 1 item\./m);
  });
});
