// Whatever passing trouble a site has, and however often the crawl is restarted, each page is an item exactly once.
// TROUBLE_RUNS=100 node --test test/rules/trouble.test.js tries a hundred sites in each place.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { test } from 'node:test';
import fc from 'fast-check';
import { crawl, writeTo } from 'silkline';
import { keptLog, ndjsonOf } from '../support/crawling.js';
import { range } from '../support/pipelines.js';
import { tempFolder } from '../support/programs.js';
import { needsRedis, startRedis } from '../support/redis.js';
import { links, serve } from '../support/site.js';

const RUNS = Number(process.env.TROUBLE_RUNS ?? 5);
const SITE_TROUBLE = ['reset', 500, 502, 503, 429, 'expire'];

/** Page n + 1 is linked from an earlier page, so all can be reached. Each also has one more link, to any page. */
const pagesArbitrary = fc.array(fc.record({ parent: fc.nat(), other: fc.nat() }), {
  minLength: 15,
  maxLength: 40,
});

/** Each event happens after `gap` more pages have been served. Trouble of the site lasts for `ms`. */
const scheduleArbitrary = (kinds) =>
  fc.array(
    fc.record({
      kind: fc.constantFrom(...kinds),
      gap: fc.integer({ min: 1, max: 6 }),
      ms: fc.integer({ min: 10, max: 120 }),
    }),
    { minLength: 3, maxLength: 6 },
  );

function linksOf(pages) {
  const targets = range(pages.length + 1).map(() => []);
  for (const [at, { parent, other }] of pages.entries()) {
    targets[parent % (at + 1)].push(`/${at + 1}`);
    targets[at + 1].push(`/${other % targets.length}`);
  }
  return targets;
}

/** A site behind a login, whose pages and schedule each case sets with `reset`. */
async function troubledSite(t) {
  let state;
  const site = await serve(t, (req, res) => {
    const trouble = performance.now() < state.until && state.trouble;
    if (trouble === 'reset') return void req.socket.destroy();
    if (trouble) return void res.writeHead(trouble).end();
    if (req.url === '/form') return 'Sign in';
    if (req.url === '/enter') return void res.writeHead(200, { 'set-cookie': `sid=${state.session}` }).end();
    if (req.headers.cookie !== `sid=${state.session}`)
      return void res.writeHead(302, { location: '/form' }).end();
    if (state.armed && state.schedule.length > 0 && ++state.served >= state.schedule[0].gap) {
      const { kind, ms } = state.schedule.shift();
      state.served = 0;
      state.armed = kind !== 'cancel';
      if (kind === 'expire') state.session++;
      else if (kind === 'stop') state.items.run.stop();
      else if (kind === 'cancel') state.items.destroy();
      else Object.assign(state, { trouble: kind, until: performance.now() + ms });
    }
    return links(...state.targets[req.url.slice(1)]);
  });
  const reset = (pages, schedule) => {
    state = { targets: linksOf(pages), schedule: [...schedule], served: 0, session: 0, until: 0 };
    return state;
  };
  return { url: site.url, reset };
}

const PLACES = [
  ['in memory', {}, [], async () => () => undefined],
  ['in a folder', {}, ['stop', 'cancel'], async () => (folder) => join(folder, 'job')],
  // A cancelled Redis worker delivers its items at least once, so only clean stops are tried there.
  [
    'on Redis',
    needsRedis,
    ['stop'],
    (t) =>
      startRedis(t).then(
        ({ url }) =>
          (_folder, n) =>
            `${url}?name=case${n}`,
      ),
  ],
];

for (const [place, needs, restarts, prepare] of PLACES) {
  test(
    `through outages, 429s, expired sessions and restarts, each page is one item, ${place}`,
    needs,
    async (t) => {
      const site = await troubledSite(t);
      const jobFor = await prepare(t);
      const spider = {
        name: 'troubled',
        start: site.url('/0'),
        login: {
          signIn: (run) => run.fetch(site.url('/enter')),
          isSignedOut: ({ text }) => text === 'Sign in',
        },
        parse: (response) => [{ page: Number(response.url.split('/').at(-1)) }, ...response.followAll('a')],
      };
      let cases = 0;
      const check = async (pages, schedule) => {
        const state = site.reset(pages, schedule);
        const folder = tempFolder(t);
        const file = join(folder, 'items.ndjson');
        const log = keptLog();
        const options = { job: jobFor(folder, cases++), retryDelay: 2, checkpointInterval: 10, logTo: log };
        let stats;
        for (let runs = 0; runs <= schedule.length && stats?.finishReason !== 'finished'; runs++) {
          state.items = crawl(spider, options);
          const { run } = state.items;
          // A host that has never answered is not waited for. So trouble starts only after this run has had an answer,
          // and not on a late request of a cancelled run.
          run.on('response', () => {
            state.armed = !state.items.destroyed;
          });
          // A cancelled pipeline rejects. A real failure also rejects `closed`.
          await pipeline(state.items, writeTo(run, file)).catch(() => {});
          await run.closed.catch((error) => assert.fail(`${error.message}\n${log.lines.join('')}`));
          stats = run.stats;
        }
        const written = ndjsonOf(readFileSync(file, 'utf8')).map(({ page }) => page);
        assert.deepEqual(
          written.sort((a, b) => a - b),
          range(pages.length + 1),
          log.lines.join(''),
        );
        assert.equal(stats.complete, true, log.lines.join(''));
      };
      const property = fc.asyncProperty(
        pagesArbitrary,
        scheduleArbitrary([...SITE_TROUBLE, ...restarts, ...restarts]),
        check,
      );
      await fc.assert(property, {
        seed: 2026,
        numRuns: RUNS,
        endOnFailure: true,
        includeErrorInReport: true,
      });
    },
  );
}
