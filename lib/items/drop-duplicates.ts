import { createHash } from 'node:crypto';
import type { Transform } from 'node:stream';
import { describe, is, isThenable } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { plainValue } from '../base/plain-value.js';
import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import type { Loose } from '../model/item.js';
import { itemStage } from './map-items.js';

/** Counts a run's stages of this kind, so that each finds its own keys in a job. */
const COUNT: unique symbol = Symbol.for('silkline.dropDuplicates');

function nextTable(run: Run & { [COUNT]?: number }): string {
  run[COUNT] = (run[COUNT] ?? 0) + 1;
  return `items:${run[COUNT]}`;
}

/** A stage that drops an item whose key has come before. The key is a field, several fields, or what a function gives. */
export function dropDuplicates<Item = Record<string, Loose>>(
  run: Run,
  key: string | readonly string[] | ((item: Item) => unknown),
): Transform {
  contextOf(run, 'dropDuplicates');
  const names = [key].flat() as string[];
  if (typeof key !== 'function' && !(names.length > 0 && names.every(is.name.test))) {
    const message = `dropDuplicates() takes a field's name, an array of names or a function, but got ${describe(key)}.`;
    throw new SilklineError('INVALID_OPTION', message);
  }
  const table = nextTable(run);
  return itemStage(run, 'dropDuplicates', (item: Loose) => {
    const parts = typeof key === 'function' ? [key(item)] : names.map((name) => item[name]);
    if (parts.some(isThenable)) throw new TypeError('the key is a promise, and cannot be async');
    if (parts.every((part) => part === undefined || part === null)) {
      return contextOf(run).reporter.warnOnce(
        table,
        `dropDuplicates() keeps items without a key, such as ${describe(item)}.`,
      );
    }
    // A hash is short, and unlike a slice of a page does not keep the page alive. Jobs store it.
    const hash = createHash('sha256')
      .update(JSON.stringify(plainValue(parts)))
      .digest();
    const digest = hash.toString('base64url', 0, 16);
    // In memory the keys are spread over many maps, since one holds only 16 million.
    const seen = contextOf(run).job.table<1>(contextOf(run).job.durable ? table : `${table}:${digest[0]}`);
    if (seen.has(digest)) run.drop(item, 'duplicate');
    else seen.set(digest, 1);
  });
}
