import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { createRun, defaultOptions, defineSpider, download, mergeOptions, parseOption } from 'silkline';
import { version } from '../../dist/base/load.js';
import { overrideChecks } from '../../dist/model/request-init.js';

const spider = { name: 'x', start: [], parse() {} };

test('the defaults are the documented ones', () => {
  const { concurrency, perHost, delay, robots, retries, timeout, maxBytes } = defaultOptions;
  assert.deepEqual(
    [concurrency, perHost, delay, robots, retries, timeout, maxBytes],
    [32, 8, 0, true, 2, 180_000, 64 * 2 ** 20],
  );
});

test("the call's options beat the spider's, which beat the defaults", () => {
  const own = { perHost: 2, delay: 5, headers: { A: '1', b: '1' }, args: { x: 1 } };
  const { options, args } = createRun(
    { ...spider, options: own },
    { perHost: 3, delay: undefined, headers: { a: '2' }, args: { y: 2 } },
  );
  assert.deepEqual(
    [options.perHost, options.delay, options.concurrency, options.headers, args],
    [3, 5, 32, { a: '2', b: '1' }, { x: 1, y: 2 }],
  );
});

test('an unknown or ill-typed option is named, with the nearest valid one', () => {
  for (const [options, said] of [
    [{ concurency: 1 }, /"concurency".*Did you mean "concurrency"/],
    [{ USER_AGENT: 'x' }, /Did you mean "userAgent"/],
    [{ constructor: 1 }, /Unknown option "constructor"/],
    [{ perHost: 0 }, /"perHost".*1 or more, but is 0/],
    [{ delay: '5' }, /"delay".*but is '5'/],
    [{ timeout: Number.NaN }, /"timeout"/],
    [{ log: 'loud' }, /"log".*"silent"/],
    [{ hosts: { 'a.test': { dealy: 1 } } }, /"dealy" in hosts\["a.test"\].*"delay"/],
  ]) {
    assert.throws(() => createRun(spider, options), said);
    assert.throws(() => defineSpider({ ...spider, options }), said);
  }
});

test('a slip in the spider itself is named', () => {
  assert.throws(() => defineSpider({ ...spider, allowed_domains: [] }), /Did you mean "allowedDomains"/);
  assert.throws(() => defineSpider({ ...spider, allowedDomains: 'a.test' }), /must be an array/);
  assert.throws(() => createRun({ name: 'x' }), /no "start".* \[\] if its URLs come from --start/);
  assert.throws(() => createRun({ name: 'x', start: 'http://a.test' }), /no callback "parse"/);
  assert.throws(() => createRun(undefined), { code: 'INVALID_SPIDER' });
  assert.throws(() => download(spider), /takes a run as its first argument/);
});

test('an option is read from text by its type', () => {
  const pairs = [
    ['delay', '0.5'],
    ['maxItems', '10_000'],
    ['robots', 'off'],
    ['userAgent', '123'],
    ['acceptStatus', '404, 410'],
    ['hosts', '{"a.test":{"delay":1}}'],
  ];
  assert.deepEqual(mergeOptions(...pairs.map((pair) => parseOption(...pair))), {
    delay: 0.5,
    maxItems: 10_000,
    robots: false,
    userAgent: '123',
    acceptStatus: [404, 410],
    hosts: { 'a.test': { delay: 1 } },
  });
  assert.throws(() => parseOption('delay', '2s'), /milliseconds.*'2s'/);
});

test('the manual lists every option with its default, and whether a request can set it', () => {
  const page = readFileSync(new URL('../../docs/options.md', import.meta.url), 'utf8');
  const rows = [...page.matchAll(/^\| `(\w+)` \| (.*?) \| (yes )?\|/gm)];
  const plain = (text) =>
    text
      .replace(/[`_\s]/g, '')
      .replace('<version>', version)
      .replace('none', 'undefined');
  const perRequest = (name) => name === 'headers' || name in overrideChecks;
  assert.deepEqual(
    Object.fromEntries(rows.map(([, name, value, yes]) => [name, [plain(value), Boolean(yes)]])),
    Object.fromEntries(
      Object.entries(defaultOptions).map(([name, value]) => [
        name,
        [plain(inspect(value)), perRequest(name)],
      ]),
    ),
  );
});
