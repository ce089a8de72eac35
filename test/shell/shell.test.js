import assert from 'node:assert/strict';
import { test } from 'node:test';
import { openShell } from 'silkline';
import { CONTROL, folderWith, HOSTILE, silkline, spider } from '../cli/support.js';
import { serve } from '../support/site.js';

test('the shell runs piped lines in turn, goes on after an error and prints no control character', async (t) => {
  const site = await serve(t, { '/': '<h1>Blue kettle</h1>', '/odd': `<p>${HOSTILE}` });
  const second = await serve(t, { '/': (req) => `<h1>${req.method}</h1>` }, { host: '127.0.0.2' });
  const input = `response.css('h1').re(/(\\w+) kettle/)
    nope()
    fetch('/missing')
    const odd = await fetch('odd')
    console.log(response.text); response.text
    throw new Error(odd.text)
    find('owned')
    fetch("curl '${second.url()}' -d a=1")
    [request.method, response.css('h1').text()]
    help`;
  const { code, stdout } = await silkline(['shell', site.url()], { input });
  assert.match(
    stdout,
    /^\[ 'Blue' \]\n.*nope is not defined\nCrawlResponse <404 .*\[ 'POST', 'POST' \]\n.*proposes selectors/s,
  );
  assert.equal(stdout.match(/owned/g).length, 4);
  assert.doesNotMatch(stdout, CONTROL);
  assert.equal(code, 0);
});

test('the shell opens a file, with a spider', async (t) => {
  const cwd = folderWith(t, { 'saved.html': '<li>Café', 's.mjs': spider('data:,') });
  const input = "[spider.name, response.css('li').text()]";
  assert.equal(
    (await silkline(['shell', 'saved.html', '--spider', 's.mjs'], { cwd, input })).stdout,
    "[ 'test', 'Café' ]\n",
  );
});

test("a callback's shell lets the crawl go on when stdin has ended", async (t) => {
  const members = 'async parse(response) { await openShell(response); return {}; }';
  const cwd = folderWith(t, {
    's.mjs': `import { openShell } from 'silkline';${spider(['data:,a', 'data:,b'], members)}`,
  });
  const { items, stderr } = await silkline(['crawl', 's.mjs'], { cwd, input: 'response.status' });
  assert.match(stderr, /^200\n/);
  assert.equal(items.length, 2);
  await assert.rejects(openShell('http://127.0.0.1/'), { code: 'INVALID_ARGUMENT' });
});
