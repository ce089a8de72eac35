import assert from 'node:assert/strict';
import { test } from 'node:test';
import { crawlAll } from '../../support/crawling.js';
import { serve, status } from '../../support/site.js';
import { OUT, outOf, showing, withBrowser } from '../render/support.js';
import { whenPaused } from './support.js';

test('a page is rendered again if its host went down while the browser loaded it', withBrowser, async (t) => {
  let state = 'before';
  const site = await serve(t, (req, res) => {
    if (req.url === '/data' && state === 'before') state = 'down';
    if (state === 'down') return status(502)(req, res);
    return req.url === '/data' ? 'price' : showing(`return (await fetch('/data')).text()`);
  });
  const up = () => {
    state = 'after';
  };
  const logTo = whenPaused(() => setTimeout(up, 50));
  const { items } = await crawlAll({ start: site.url(), parse: outOf }, { ...OUT, retryDelay: 200, logTo });
  assert.deepEqual(items, [{ out: 'price' }]);
});
