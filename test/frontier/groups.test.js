import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { group, request } from 'silkline';
import { crawlAll } from '../support/crawling.js';
import { offline } from '../support/pipelines.js';
import { links, serve, status } from '../support/site.js';

const start = 'http://127.0.0.1/';
const summary = ({ data, succeeded, failed, dropped }) => ({ ...data, succeeded, failed, dropped });

test('a group takes in what its callbacks yield, and ends once, whatever became of its requests', async (t) => {
  let tries = 0;
  const site = await serve(t, {
    '/1': links('/2', '/missing', '/flaky', '/1', 'http://127.0.0.9:9/'),
    '/flaky': (req, res) => (tries++ ? 'ok' : status(503)(req, res)),
    '/missing': status(404),
    '*': 'ok',
  });
  const { items } = await crawlAll({
    start: site.url('/'),
    allowedDomains: [site.host],
    parse: (response) => group(response.follow('/1', 'page'), { data: { paths: [] }, onDone: 'done' }),
    callbacks: {
      page(response) {
        response.group.data.paths.push(new URL(response.url).pathname);
        response.group.data.paths.sort();
        return response.followAll('a', 'page');
      },
      done: summary,
    },
  });
  assert.deepEqual(items, [{ paths: ['/1', '/2', '/flaky'], succeeded: 3, failed: 1, dropped: 2 }]);
});

test('a request can stay out of its group', async () => {
  const { items } = await crawlAll(
    {
      start: group([request(start)], { onDone: summary }),
      parse: (response) =>
        response.follow('/slow', {
          group: false,
          callback: (last) => ({ outside: last.group === undefined }),
        }),
    },
    offline((url) => sleep(url.pathname === '/slow' ? 100 : 0, '')),
  );
  assert.deepEqual(items, [{ succeeded: 1, failed: 0, dropped: 0 }, { outside: true }]);
});

test('groups nest: the outer waits for the inner, and for what that yields at its end', async () => {
  const { items } = await crawlAll(
    {
      start,
      parse: (response) =>
        group(response.followAll(['/a', '/b'], 'shelf'), { data: { total: 0 }, onDone: summary }),
      callbacks: {
        shelf: (response) =>
          group(
            response.followAll(
              ['1', '2'].map((n) => response.url + n),
              'book',
            ),
            { data: { url: response.url, books: 0 }, onDone: 'shelved' },
          ),
        book: (response) => void response.group.data.books++,
        async *shelved({ data, parent }) {
          await sleep(10);
          parent.data.total += data.books;
          yield request(`${data.url}/after`, { callback: 'after' });
        },
        after(response) {
          response.group.data.total += 10;
        },
      },
    },
    offline(),
  );
  assert.deepEqual(items, [{ total: 24, succeeded: 4, failed: 0, dropped: 0 }]);
});

test('a group that is empty, or all duplicates, still ends', async () => {
  const parse = (response) => [
    group([], { onDone: summary }),
    group([response.follow('/')], { onDone: summary }),
  ];
  const { items } = await crawlAll({ start, parse }, offline());
  assert.deepEqual(
    items.map((item) => item.dropped),
    [0, 1],
  );
});

test('a fault in a group is reported, and the crawl ends', async () => {
  const parse = (response) => [
    group([], { onDone: () => Promise.reject(new Error('broken')) }),
    group([response.follow('/a')], { onDone: 'nope' }),
  ];
  const { errors } = await crawlAll({ start, parse }, offline());
  assert.deepEqual(errors.map((error) => error.code).sort(), ['CALLBACK_FAILED', 'UNKNOWN_CALLBACK']);
  assert.throws(() => group(['/a'], { onDone: 'x' }), /takes requests/);
  assert.throws(() => group([], { ondone: 'x' }), /Did you mean "onDone"/);
});

test('a stop with open groups says that their onDone was not called', async () => {
  const start = group([request('http://127.0.0.1/')], { onDone: () => ({ done: true }) });
  const parse = (response) => response.follow('/next');
  const { items, log } = await crawlAll({ start, parse }, { ...offline(), maxPages: 1 });
  assert.deepEqual(items, []);
  assert.match(log.join(''), /before the end of 1 group, so onDone was not called/);
});
