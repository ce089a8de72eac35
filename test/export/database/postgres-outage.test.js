import assert from 'node:assert/strict';
import { test } from 'node:test';
import { needsPostgres, startPostgres } from '../../support/postgres.js';
import { freePort, until } from '../../support/programs.js';
import { serviceRelay } from '../../support/service-relay.js';
import { feed } from './feeding.js';

const isAway = (lines) => lines.some((line) => line.includes('is unavailable'));

test('a PostgreSQL feed in an outage', needsPostgres, async (t) => {
  const { url, port, query, start, stop } = await startPostgres(t);
  const tally = async (table) =>
    (await query(`SELECT count(*)::int AS rows, count(DISTINCT n)::int AS distinct FROM ${table}`))[0];

  /** Calls `mishap(link)` in place of passing on the first COMMIT that follows an INSERT of rows. */
  async function breakingCommit(t, mishap) {
    const relay = await serviceRelay(t, port);
    let state = 'before';
    relay.onRequest = (text, link) => {
      if (state === 'before' && text.includes(' VALUES ')) state = 'inserted';
      if (state !== 'inserted' || !text.includes('COMMIT\0')) return false;
      state = 'broken';
      mishap(link, Buffer.from(text, 'latin1'), relay);
      return true;
    };
    t.after(() => assert.equal(state, 'broken'));
    return relay;
  }

  await t.test('holds back the crawl through a restart, and writes each row once', async () => {
    let made = 0;
    let restarted;
    async function restart(lines) {
      await stop('SIGINT');
      const madeBefore = made;
      await until(() => isAway(lines));
      const madeMeanwhile = made - madeBefore;
      await start();
      return madeMeanwhile;
    }
    async function* items(_run, lines) {
      for (; made < 9000; made++) {
        if (made === 1500) restarted = restart(lines);
        if (made === 1501) await until(() => query('SELECT').then(() => false, Boolean));
        yield { n: made };
      }
    }
    const { log, counters } = await feed(items, `${url}?table=restarted`);
    assert.ok((await restarted) < 3000);
    assert.deepEqual(await tally('restarted'), { rows: 9000, distinct: 9000 });
    assert.equal(counters.rowsWritten, 9000);
    assert.deepEqual(log.match(/is (?:unavailable|back)/g), ['is unavailable', 'is back']);
    assert.doesNotMatch(log, /hunter2/);
  });

  const mishaps = {
    'whose answer is lost': ({ client, server }, commit) => {
      server.removeAllListeners('data').once('data', () => client.destroy());
      server.write(commit);
    },
    'that never arrives': ({ client }) => client.destroy(),
    'that never arrives, while the server keeps the session': (link) => {
      link.halfOpen = true;
      link.client.destroy();
    },
  };
  for (const [index, [name, mishap]] of Object.entries(mishaps).entries()) {
    await t.test(`writes each row once after a commit ${name}`, async (t) => {
      const relay = await breakingCommit(t, mishap);
      const { counters } = await feed([{ n: 1 }, { n: 2 }], `${relay.through(url)}?table=commit${index}`);
      assert.deepEqual(await tally(`commit${index}`), { rows: 2, distinct: 2 });
      assert.deepEqual(counters, { rowsWritten: 2 });
    });
  }

  await t.test("does not take another's commit for its own after a crash", async (t) => {
    // With nothing on disk about a transaction, the restarted server gives its id to the next one.
    await query('CREATE TABLE crashed (n int)');
    await query("ALTER SYSTEM SET wal_writer_delay = '10s'");
    await query('SELECT pg_reload_conf()');
    const relay = await breakingCommit(t, async (link) => {
      relay.away = true;
      await stop();
      link.client.destroy();
      await start();
      await query('DO $$ BEGIN FOR n IN 1..20 LOOP PERFORM txid_current(); COMMIT; END LOOP; END $$');
      relay.away = false;
    });
    await feed([{ n: 1 }], `${relay.through(url)}?table=crashed`);
    assert.deepEqual(await tally('crashed'), { rows: 1, distinct: 1 });
  });

  await t.test('says that a commit may have happened if the server stays away', async (t) => {
    const relay = await breakingCommit(t, () => {
      relay.away = true;
      relay.cut();
    });
    await assert.rejects(feed([{ n: 1 }], `${relay.through(url)}?table=unknown`, {}, { hostPatience: 150 }), {
      code: 'DATABASE_FAILED',
      message: /connection was lost.*may have happened/,
    });
  });

  await t.test('ends the wait at a stop, although the server accepts connections and hangs', async (t) => {
    const relay = await serviceRelay(t, port);
    async function* items(run, lines) {
      relay.away = true;
      relay.cut();
      yield { n: 1 };
      await until(() => isAway(lines));
      relay.onConnect = () => void run.stop('interrupted') ?? true;
      relay.away = false;
    }
    const target = `${relay.through(url)}?table=stopped&connect_timeout=3600`;
    await assert.rejects(feed(items, target), { code: 'DATABASE_FAILED' });
  });

  await t.test('still waits for the rows of a crawl that reached maxItems', async (t) => {
    const relay = await serviceRelay(t, port);
    function* items(_run, lines) {
      relay.away = true;
      relay.cut();
      until(() => isAway(lines)).then(() => Object.assign(relay, { away: false }));
      yield* [{ n: 1 }, { n: 2 }, { n: 3 }];
    }
    await feed(items, `${relay.through(url)}?table=limited`, {}, { maxItems: 2 });
    assert.deepEqual(await tally('limited'), { rows: 2, distinct: 2 });
  });

  await t.test('does not wait for a server that has never answered', async () => {
    await assert.rejects(feed([], url.replace(port, await freePort())), {
      code: 'DATABASE_FAILED',
      message: /ECONNREFUSED/,
    });
  });
});
