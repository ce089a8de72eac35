import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { crawl, request } from 'silkline';
import { crawlAll } from '../../support/crawling.js';
import { tempFolder, until } from '../../support/programs.js';
import { serve } from '../../support/site.js';
import { chromium, OUT, outOf, showing, withBrowser } from './support.js';

/** A program that starts Chromium and notes its process id. */
function tracedBrowser(t) {
  const folder = tempFolder(t);
  const [browser, ids] = [join(folder, 'browser'), join(folder, 'ids')];
  writeFileSync(browser, `#!/bin/sh\necho $$ >> '${ids}'\nexec '${chromium}' "$@"\n`, { mode: 0o755 });
  return { browser, started: () => readFileSync(ids, 'utf8').trim().split('\n').map(Number) };
}

/** The processes that run the pages of the browser with this id, which leads a process group of its own. */
function pageProcesses(browser) {
  return readdirSync('/proc')
    .map(Number)
    .filter((id) => {
      try {
        const group = Number(readFileSync(`/proc/${id}/stat`, 'utf8').split(') ')[1].split(' ')[2]);
        return group === browser && readFileSync(`/proc/${id}/cmdline`, 'utf8').includes('--type=renderer');
      } catch {
        return false;
      }
    });
}

function isAlive(id) {
  try {
    return process.kill(id, 0);
  } catch {
    return false;
  }
}

test(
  'a page is rendered again after it or the browser has crashed, as often as retries allows',
  withBrowser,
  async (t) => {
    const { browser, started } = tracedBrowser(t);
    let crashes = 0;
    const site = await serve(t, {
      '/': showing("return (await fetch('/data')).text()"),
      '/data': () => {
        if (++crashes > 2) return 'whole';
        const own = started().at(-1);
        for (const id of crashes === 1 ? pageProcesses(own) : [own]) process.kill(id, 'SIGKILL');
      },
    });
    const spider = {
      start: request(site.url(), { ...OUT, retries: 0 }),
      onError: ({ code, request: failed }) => [
        { code },
        failed.with({ retries: 1, dedupe: false, onError: () => {} }),
      ],
      parse: outOf,
    };
    const { items, stats } = await crawlAll(spider, { browser });
    assert.deepEqual(items, [{ code: 'BROWSER_CRASHED' }, { out: 'whole' }]);
    assert.deepEqual([started().length, stats.retries], [2, 1]);
    assert.deepEqual(started().filter(isAlive), []);
  },
);

test('cancelling a crawl closes the browser, and no signal is touched', withBrowser, async (t) => {
  const { browser, started } = tracedBrowser(t);
  const listeners = () => ['SIGINT', 'SIGTERM', 'SIGHUP'].map((signal) => process.listenerCount(signal));
  const before = listeners();
  const site = await serve(t, { '/': showing("await fetch('/forever')"), '/forever': () => {} });
  const spider = { name: 'test', start: request(site.url(), OUT), parse: outOf };
  const stream = crawl(spider, { browser, log: 'silent' }).resume();
  await until(() => site.paths().includes('/forever'), 'the page to run', 120_000);
  assert.deepEqual(listeners(), before);
  stream.destroy();
  await stream.run.closed;
  assert.deepEqual(started().filter(isAlive), []);
});
