import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { crawl } from 'silkline';
import { contextOf } from '../../dist/core/context.js';
import { recordReport } from '../../dist/status/report.js';
import { chromium, withBrowser } from '../http/render/support.js';
import { tempFolder } from '../support/programs.js';
import { serve } from '../support/site.js';
import { heldCrawl } from './support.js';

const MARKUP = `</title></script>"'><img src=x onerror=alert(1)><a>&amp;`;

const spider = {
  name: MARKUP,
  *parse({ url, text }, run) {
    run.stats.count(text);
    yield { [text]: text, url, password: 'hunter2', long: 'x'.repeat(5000), price: null };
    throw new Error(text);
  },
};

async function assertOnlyText(page) {
  for (const part of ['h1', '#fields span', '#errors li p', '#counts', '#items th', '#items td'])
    assert.ok((await page.locator(part).first().textContent()).includes(MARKUP), part);
  assert.ok((await page.title()).startsWith(MARKUP));
  assert.equal(await page.locator('img, a, main script').count(), 0);
  assert.doesNotMatch(await page.content(), /hunter2/);
}

test('in Chromium', withBrowser, async (t) => {
  const site = await serve(t, { '/': MARKUP });
  const start = site.url('/?token=hunter2').replace('//', '//ada:hunter2@');
  const browser = await (await import('playwright-core')).chromium.launch({
    executablePath: chromium,
    args: ['--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
  t.after(() => browser.close());
  const page = await browser.newPage();
  const requests = [];
  const complaints = [];
  page.on('request', (request) => requests.push(request.url()));
  page.on('console', (message) => complaints.push(message.text()));
  page.on('pageerror', (error) => complaints.push(error.message));

  await t.test('the live page follows the run to its end, and scraped text stays text', async (t) => {
    const { run, url, finish } = await heldCrawl(t, [start], spider);
    await page.goto(url);
    assert.equal(await page.textContent('#state'), 'running');
    await assertOnlyText(page);
    contextOf(run).limits.suspend('127.0.0.1', 'refused the connection');
    await page.locator('#hosts', { hasText: 'paused refused the connection' }).waitFor();
    await finish();
    await page.locator('#state', { hasText: 'incomplete' }).waitFor();
    assert.match(await page.textContent('#top'), /Missing: 1 page/);
    await assertOnlyText(page);
    assert.deepEqual(requests.splice(0), [url, `${url}events`]);
    assert.deepEqual(complaints, []);
  });

  await t.test('the report is one file, fits a narrow window, and has a dark form', async (t) => {
    const items = crawl({ ...spider, start }, { log: 'silent' });
    const report = recordReport(contextOf(items.run));
    await items.toArray();
    const file = join(tempFolder(t), 'report.html');
    writeFileSync(file, report({}));
    await page.setViewportSize({ width: 340, height: 700 });
    await page.goto(pathToFileURL(file).href);
    await assertOnlyText(page);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 340);
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    const light = await background();
    await page.emulateMedia({ colorScheme: 'dark' });
    assert.notEqual(await background(), light);
    assert.deepEqual([requests, complaints], [[pathToFileURL(file).href], []]);
    await assert.rejects(page.addScriptTag({ content: 'document.title = 1' }), /Content Security Policy/);
  });
});
