import assert from 'node:assert/strict';
import { test } from 'node:test';
import { History } from '../../dist/status/history.js';

test('a day of samples stays small, and keeps its rates from start to end', () => {
  const history = new History();
  const day = 86_400_000;
  const totalsAt = (at) => ({ at, pages: at / 100, items: Math.min(at, day / 2) / 50 });
  for (let at = 0; at < day; at += 200) history.add(totalsAt(at));
  const rates = history.rates(totalsAt(day));
  assert.ok(rates.length >= 90 && rates.length <= 180, String(rates.length));
  assert.ok(rates.every(({ pages }) => Math.abs(pages - 10) < 1e-6));
  assert.deepEqual([Math.round(rates[0].items), rates.at(-1).items, rates.at(-1).at], [20, 0, day]);
});
