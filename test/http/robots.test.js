import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { request } from 'silkline';
import { agentIn, parseRules } from '../../dist/http/robots/rules.js';
import { freePort } from '../support/programs.js';
import { redirect, serve, status } from '../support/site.js';
import { endless } from './support/bodies.js';
import { fetchAll } from './support/crawl.js';

const FORBID = 'User-agent: *\nDisallow: /private\n';

test('robots.txt is fetched once for an origin, and a blocked start URL says so', async (t) => {
  const site = await serve(t, { '/robots.txt': FORBID, '*': 'page' });
  const start = ['/a', '/b', '/c', '/private'].map(site.url);
  const { texts, stats, log } = await fetchAll(start, { contentTypes: ['text/html'], onHeaders() {} });
  assert.deepEqual([texts.length, stats.dropsByReason, site.log.length], [3, { robots: 1 }, 4]);
  assert.match(log.join(''), /warn .*\/private: .*robots\.txt forbids/);
});

test('side requests obey it too, and robots: false does not ask', async (t) => {
  const site = await serve(t, { '/robots.txt': FORBID, '*': 'page' });
  assert.deepEqual((await fetchAll(request(site.url('/private'), { robots: false }))).texts, ['page']);
  assert.equal(site.log.length, 1);
  const parse = (response) => response.fetch('/private').catch(({ code }) => ({ code }));
  assert.deepEqual((await fetchAll(site.url(), {}, { parse })).items, [{ code: 'DROPPED' }]);
});

test('the group is chosen by the product in the User-Agent, or by robotsAgent', async (t) => {
  const site = await serve(t, {
    '/robots.txt': 'User-agent: silkline\nUser-agent: Shy\nDisallow: /',
    '*': 'page',
  });
  const count = async (options) => (await fetchAll(site.url(), options)).texts.length;
  assert.equal(await count({}), 0);
  assert.equal(await count({ userAgent: 'Other/1' }), 1);
  assert.equal(await count({ userAgent: 'Other/1', robotsAgent: 'shy' }), 0);
  assert.equal(agentIn('Mozilla/5.0 (compatible; My-Bot/2.1; +https://bot.example)'), 'My-Bot');
});

test('a 4xx or a redirect loop allows all, a redirect is followed, and only 512 KiB are read', async (t) => {
  const elsewhere = await serve(t, { '/rules': FORBID });
  for (const [route, pages] of [
    [status(403), 2],
    [redirect('/robots.txt'), 2],
    [redirect(elsewhere.url('/rules')), 1],
    [endless({}, Buffer.from(`${FORBID}#${'x'.repeat(60_000)}\n`)), 1],
  ]) {
    const site = await serve(t, { '/robots.txt': route, '*': 'page' });
    assert.equal((await fetchAll(['/', '/private'].map(site.url))).texts.length, pages);
  }
});

test('a 5xx is retried, and then forbids all with an error that says why', async (t) => {
  const site = await serve(t, { '/robots.txt': status(503), '*': 'page' });
  const { codes, errors } = await fetchAll(['/a', '/b', '/c'].map(site.url), { perHost: 1 });
  assert.deepEqual([codes, site.paths(), site.log.length], [Array(3).fill('ROBOTS_FAILED'), [], 3]);
  assert.match(errors[0].message, /robots\.txt answered 503/);
});

test('an unreachable host shows its network error', async () => {
  const { errors, stats } = await fetchAll(`http://127.0.0.1:${await freePort()}/`);
  assert.deepEqual([errors[0].code, stats.retries, stats.drops], ['CONNECTION_FAILED', 2, 0]);
  assert.match(errors[0].message, /ECONNREFUSED/);
});

test('Crawl-delay is obeyed, up to maxCrawlDelay', async (t) => {
  for (const [line, options] of [
    ['0,08', {}],
    ['86400', { maxCrawlDelay: 80 }],
  ]) {
    const site = await serve(t, { '/robots.txt': `User-agent: *\nCrawl-delay: ${line}`, '*': 'page' });
    const began = performance.now();
    await fetchAll(['/a', '/b', '/c'].map(site.url), options);
    assert.deepEqual(
      site.log.map(({ at }, n) => at - began >= 80 * n),
      [true, true, true, true],
    );
  }
});

test('a robots.txt as people save it reads like a clean one', () => {
  const clean = "User-agent: Bot\nUser-agent: Other\nDisallow: /é\nDisallow: /*?a[]='\nAllow: /é/open$\n";
  for (const body of [
    Buffer.from(clean),
    Buffer.from(`\ufeff${clean.replaceAll('\n', '\r\n\r\n')}`),
    Buffer.from(`\ufeff${clean}`, 'utf16le'),
    Buffer.from(`\ufeff${clean}`, 'utf16le').swap16(),
    Buffer.from(clean.replaceAll('\n', ' # note\r').replaceAll(': ', '\t:\t').replace('Bot', 'BOT/1.0 (x)')),
    Buffer.from(clean.replace('\n', '\nSitemap: /map.xml\n').replace('Disallow:', 'dissallow')),
    Buffer.from(clean.replaceAll('é', '%c3%a9').replace('[]', '%5B%5D')),
  ]) {
    const targets = ['/%C3%A9/x', '/p?a[]=%27', '/%C3%A9/open', '/other'];
    const rules = parseRules(body);
    assert.deepEqual(
      targets.map((target) => rules.allows(target, 'Bot')),
      [false, false, true, true],
      String(body),
    );
  }
});

test('whatever surrounds it, a rule holds', () => {
  const property = fc.property(fc.uint8Array(), (junk) => {
    const body = Buffer.concat([Buffer.from('#\n'), junk, Buffer.from(`\n${FORBID}`), junk]);
    assert.equal(parseRules(body).allows('/private', 'Bot'), false);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
