// The spider and the site of test/fixtures/job-format-1. That job names these callbacks and pages, so keep them.
import { categories, defineSpider, dropDuplicates, group, request } from 'silkline';
import { links } from '../../../support/site.js';

export const SITE = 'http://127.0.0.1';
export const FEEDS = ['items.csv', 'items.ndjson.gz'];
/** When the delayed request is due: the start of the year 2200. */
export const FAR = 7_258_118_400_000;

export const VALUES = {
  date: new Date(86_400_000),
  big: 2n ** 70n,
  map: new Map([[1, new Set(['é'])]]),
  bytes: Buffer.from([0, 255]),
  odd: [undefined, Infinity, { $: 1 }, /a/g],
};

/** `broken` makes one page fail. */
export const pages = (broken) => ({
  '/': (_req, res) => {
    res.setHeader('set-cookie', 'visitor=first; Path=/');
    return links('/hats', '/boots');
  },
  '/hats': links('/hat/1', '/hat/2'),
  '/boots': links('/boot/1'),
  '/moved': (_req, res) => void res.writeHead(301, { location: '/target' }).end(),
  '/broken': (_req, res) => void res.writeHead(broken ? 500 : 200).end(),
  '*': async (req) => `${req.method} ${await req.toArray()} ${req.headers.cookie} ${req.headers['x-note']}`,
});

/** The job knows its site without a port, and this sends each request to wherever that is served now. */
export const servedAt = (origin) => async (asked, next) =>
  (await next(asked.with({ url: asked.url.replace(SITE, origin) }))).with({ url: asked.url, request: asked });

const to = (path, init) => request(SITE + path, { callback: 'page', ...init });

export default defineSpider({
  name: 'fixture',
  options: { concurrency: 1, robots: false, retries: 1, retryDelay: 0, startFirst: true },
  async *start(run) {
    yield request(`${SITE}/`, { priority: 9 });
    yield to('/moved', { priority: 8 });
    yield to('/broken', { priority: 8, onError: 'trouble' });
    yield group([to('/part/1', { priority: 5 }), to('/part/2', { priority: -1 })], {
      onDone: 'whole',
      data: [],
    });
    yield to('/again', { priority: 4, dedupe: false });
    yield to('/form', {
      priority: -2,
      body: 'a=1',
      headers: { 'x-note': 'kept' },
      data: VALUES,
      timeout: 60_000,
    });
    yield to('/apart', { priority: -3, session: 'apart' });
    yield to('/far', { notBefore: FAR });
    await run.args.pause?.(run);
    for (const path of ['/unread', '/target', '/hats']) yield to(path);
  },
  stages: (run) => [dropDuplicates(run, 'id')],
  parse: categories({ levels: ['a'], pager: { next: 'a.next', items: 'a', callback: 'page' } }),
  callbacks: {
    async *page(response, run) {
      const id = new URL(response.url).pathname;
      response.group?.data.push(id);
      run.state.values ??= VALUES;
      run.state.pages = (run.state.pages ?? 0) + 1;
      yield { id: 'every page' };
      yield { id, text: response.text, ...(id === '/form' && { late: 'yes' }) };
      await run.args.onPage?.(response, run);
    },
    trouble() {},
    whole: ({ data }) => ({ id: 'whole', text: data.join() }),
  },
});
