import type { OptionsWithArgs, Settings, Spider } from './model/callback.js';
import type { ItemOf } from './model/item-of.js';
import { createRun } from './run.js';
import { callbacks } from './stages/callbacks.js';
import { download } from './stages/download.js';
import { ItemStream } from './stages/item-stream.js';
import { parse } from './stages/parse.js';

/** Crawls as it is read: a stream of the spider's items, after its `stages`. `crawl<Item>(…)` declares their type. */
export function crawl<Item = never, S extends Spider = Spider, Args extends object = Settings['args']>(
  spider: S & Spider<unknown, Args>,
  options?: OptionsWithArgs<NoInfer<Args>>,
): ItemStream<[Item] extends [never] ? ItemOf<S> : Item> {
  const run = createRun(spider, options);
  return new ItemStream(run, [run.source, download(run), parse(run), callbacks(run)]);
}
