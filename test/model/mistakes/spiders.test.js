import assert from 'node:assert/strict';
import { test } from 'node:test';
import { mapItems, request } from 'silkline';
import { assertOneWarning, crawlShop, start } from './support.js';

const parse = () => {};
const signIn = () => {};
const isSignedOut = () => false;

for (const [what, spider, warning] of [
  [
    'a header in upper case',
    { parse: (res) => ({ a: res.headers['Content-Type'] }) },
    /headers\['content-type'\]/,
  ],
  ['json without ()', { parse: (res) => res.json.items }, /response\.json\(\)\.items/],
  ['an inner function with the same parameter', { parse: (r) => [{ json: { r } }].map((r) => r.json.items) }],
  [
    'data for the body',
    { parse: (response) => response.data.items },
    /For the body, write response\.json\(\)/,
  ],
  ['data from start', { start: request(start, { data: { a: 1 } }), parse: (r) => ({ a: r.data.a }) }],
  [
    'an async forEach',
    { parse: (response) => response.links().forEach(async () => {}) },
    /forEach\(\) does not wait.*for \(const entry of list\)/,
  ],
  [
    'a return in a generator for start',
    {
      parse,
      *start() {
        yield start;
        return request(`${start}1`);
      },
    },
    /"start" is a generator, so the value that it returned is ignored/,
  ],
  [
    'a request that signIn returns',
    { parse, login: { signIn: () => request(`${start}login`), isSignedOut } },
    /await run\.fetch\(request\)/,
  ],
  [
    'a request that signIn yields',
    {
      parse,
      login: {
        *signIn() {
          yield request(`${start}login`);
        },
        isSignedOut,
      },
    },
    /await run\.fetch\(request\)/,
  ],
  [
    'a form that signIn does not send',
    {
      parse,
      login: {
        async signIn(run) {
          const page = await run.fetch(start);
          await page.submit('form');
        },
        isSignedOut,
      },
    },
    /await run\.fetch\(page\.submit/,
  ],
  [
    'a form that signIn sends',
    {
      parse,
      login: {
        async signIn(run) {
          const page = await run.fetch(start);
          await run.fetch(page.submit('form'));
        },
        isSignedOut,
      },
    },
  ],
  [
    'an empty selection from isSignedOut',
    { parse, login: { signIn, isSignedOut: (r) => r.css('.sign-in') } },
  ],
  ['stages that returns nothing', { parse, stages() {} }],
]) {
  test(`${what} ${warning ? 'warns once' : 'works'}`, async () => {
    const result = await crawlShop(spider);
    if (warning) assertOneWarning(result, warning);
    else assert.deepEqual(result.log, []);
  });
}

test('a selection with a match from isSignedOut means signed out', async () => {
  const login = { signIn, isSignedOut: (response) => response.css('form') };
  await assert.rejects(crawlShop({ parse, login }), { code: 'LOGIN_FAILED' });
});

for (const stages of [
  [(item) => item],
  (item) => ({ ...item }),
  (run) => mapItems(run, (item) => item),
  (run) => void mapItems(run, (item) => item),
]) {
  test(`stages: ${stages} is refused with the line to write`, async () => {
    await assert.rejects(crawlShop({ parse, stages }), /Write stages: \(run\) => \[mapItems\(run, fn\)/);
  });
}
