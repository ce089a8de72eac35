import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../support/programs.js';
import { assertOneWarning, crawlShop, onHome, start } from './support.js';

/** Keeps the run open until the failure has been reported. */
const close = (_reason, run) => until(() => run.stats.errors > 0);

for (const [what, parse] of [
  ['in a field', (response) => ({ stock: response.fetch('/missing') })],
  ['alone', (response) => void response.fetch('/missing')],
  ['with then', (response) => void response.fetch('/missing').then(() => {})],
  ['of the run', (_response, run) => void run.fetch(`${start}missing`)],
]) {
  test(`a failing fetch ${what}, without await, is explained and counted`, async () => {
    const result = await crawlShop({ ...onHome(parse), close });
    assertOneWarning(result, /await response\.fetch\(url\)/);
    assert.equal(result.errors.length, 1);
    assert.match(result.errors[0].message, /no such page/);
  });
}

test('a fetch that succeeds without await is explained too', async () => {
  const result = await crawlShop(onHome((response) => void response.fetch('/1').then(() => {})));
  assertOneWarning(result, /ended without waiting for response\.fetch\(\)/);
});

test('a fetch that is awaited late, or caught, gets no warning', async () => {
  const result = await crawlShop(
    onHome(async (response) => {
      const late = response.fetch('/missing');
      response.fetch('/missing').catch(() => {});
      const [page] = await Promise.all([response.fetch('/1').finally(() => {}), sleep(30)]);
      assert.ok(late instanceof Promise);
      return { title: page.css('h1').text(), failure: await late.catch((error) => error.url) };
    }),
  );
  assert.deepEqual(result.items, [{ title: 'Page', failure: `${start}missing` }]);
  assert.deepEqual(result.log, []);
});
