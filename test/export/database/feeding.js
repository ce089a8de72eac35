import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { after } from 'node:test';
import Sqlite from 'libsql';
import { crawl } from 'silkline';
import { databaseFeed } from '../../../dist/export/database/database-feed.js';
import { keptLog } from '../../support/crawling.js';
import { serve } from '../../support/site.js';

const site = await serve({ after }, { '/': 'start' });

function writeTo(run, target, { overwrite = false, fields } = {}) {
  const feed = databaseFeed(target, {
    run,
    overwrite,
    fields: fields && Object.fromEntries(fields.map((name) => [name, {}])),
  });
  const stream = new Writable({
    objectMode: true,
    write: (row, _, done) =>
      Promise.resolve(feed.write(row, row[Symbol.for('silkline.fields')])).then(() => done(), done),
  });
  run.attach({
    stream,
    open: () =>
      feed
        .open()
        .then(() => feed.start())
        .catch(async (e) => {
          await feed.close('failed');
          throw e;
        }),
    checkpoint: () => feed.checkpoint(),
    close: (why) => feed.close(why),
  });
  return stream;
}

/** Sends `items`, a sync or async iterable, to `target`. Gives the errors that the run survived, its log and its counters. */
export async function feed(items, target, options, runOptions) {
  const log = keptLog();
  const spider = {
    name: 'test',
    start: site.url(),
    async *parse() {
      yield* items;
    },
  };
  const stream = crawl(spider, { logTo: log, ...runOptions });
  const errors = [];
  stream.run.on('error', (error) => errors.push(error));
  await pipeline(stream, writeTo(stream.run, target, options));
  await stream.run.closed;
  return { errors, log: log.lines.join(''), counters: stream.run.stats.counters };
}

export function querySqlite(file, sql) {
  const database = new Sqlite(file, { timeout: 30_000 });
  try {
    return /^(select|pragma)/i.test(sql) ? database.prepare(sql).all() : database.exec(sql);
  } finally {
    database.close();
  }
}
