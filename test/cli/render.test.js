import assert from 'node:assert/strict';
import { test } from 'node:test';
import { PRODUCTS } from '../../dist/cli/demo-site/content.js';
import { renderFromFlags } from '../../dist/cli/loading/render-flags.js';
import { withBrowser } from '../http/render/support.js';
import { demoSite, silkline } from './support.js';

test('the flags become actions, and keep what the options have set', () => {
  const click = { click: '#more', repeat: true, optional: true };
  assert.equal(renderFromFlags({}, true), undefined);
  assert.equal(renderFromFlags({ render: 'always' }, 'auto'), true);
  assert.equal(renderFromFlags({ render: 'auto' }, false), 'auto');
  assert.deepEqual(renderFromFlags({ scroll: true, click: ['#more'] }, { waitFor: 'li', auto: true }), {
    waitFor: 'li',
    auto: true,
    actions: [click, { scroll: 'end' }],
  });
});

test('a crawl that finds nothing on a shell suggests --render auto', async (t) => {
  const origin = await demoSite(t);
  const crawl = (path) => silkline(['crawl', origin + path, '--each', 'li.offer', '-s', 'maxDepth=0']);
  assert.match((await crawl('/app/')).stderr, /\/app\/ is almost empty .* add: --render auto/);
  assert.doesNotMatch((await crawl('/quotes/')).stderr, /--render/);
});

test('so does a crawl whose only item is that of a shell', async (t) => {
  const origin = await demoSite(t);
  const crawl = async (path, ...flags) =>
    (await silkline(['crawl', origin + path, '-s', 'maxDepth=0', ...flags])).stderr;
  assert.match(await crawl('/app/'), /add: --render auto/);
  assert.match(await crawl('/app/', '--field', 'name=h1', '--field', 'offer=li.offer'), /add: --render auto/);
  assert.doesNotMatch(await crawl('/app/', '--field', 'name=h1'), /--render/);
});

test('crawl clicks through a consent dialog and a "more" button', withBrowser, async (t) => {
  const url = `${await demoSite(t)}/app/more`;
  const clicks = ['--click', '#accept', '--click', '#more'];
  const { items, stderr } = await silkline(['crawl', '--render', url, '--each', 'li.product', ...clicks]);
  assert.deepEqual(
    items.map(({ text }) => text),
    PRODUCTS.map(({ name }) => name),
    stderr,
  );
});

test('fetch scrolls to the end of a list', withBrowser, async (t) => {
  const url = `${await demoSite(t)}/app/scroll`;
  const { stdout, stderr } = await silkline(['fetch', url, '--render', 'auto', '--scroll']);
  assert.equal(stdout.match(/<li class="product">/g)?.length, PRODUCTS.length, stderr);
});
