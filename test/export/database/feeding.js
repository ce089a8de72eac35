import { pipeline } from 'node:stream/promises';
import Sqlite from 'libsql';
import { crawl, writeTo } from 'silkline';
import { keptLog } from '../../support/crawling.js';

/** Sends `items`, a sync or async iterable or a function of the run that gives one, to `target`. Gives the errors that the run survived, its log and its counters. */
export async function feed(items, target, options, runOptions) {
  const log = keptLog();
  const spider = {
    name: 'test',
    start: 'data:,',
    async *parse() {
      yield* typeof items === 'function' ? items(stream.run, log.lines) : items;
    },
  };
  const stream = crawl(spider, { logTo: log, ...runOptions });
  const errors = [];
  stream.run.on('error', (error) => errors.push(error));
  await pipeline(stream, writeTo(stream.run, target, options));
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
