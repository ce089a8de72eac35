import { createHash } from 'node:crypto';
import type { Transform } from 'node:stream';
import { describe, is, isThenable } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { plainValue } from '../base/plain-value.js';
import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import type { Loose } from '../model/item.js';
import { itemStage } from './map-items.js';

/**
 * Numbers the `dropDuplicates` stages of a run. The number names the stage's table in a job, so a resumed job must
 * create these stages in the same order.
 */
const STAGE_COUNT: unique symbol = Symbol.for('silkline.dropDuplicates');

function nextTable(run: Run & { [STAGE_COUNT]?: number }): string {
  run[STAGE_COUNT] = (run[STAGE_COUNT] ?? 0) + 1;
  return `items:${run[STAGE_COUNT]}`;
}

/**
 * Creates a stage that drops an item if an earlier item had the same key. `key` is a field name, several field names,
 * or a function that returns the key.
 */
export function dropDuplicates<Item = Record<string, Loose>>(
  run: Run,
  key: string | readonly string[] | ((item: Item) => unknown),
): Transform {
  const context = contextOf(run, 'dropDuplicates');
  const names = [key].flat() as string[];
  if (typeof key !== 'function' && !(names.length > 0 && names.every(is.name.test))) {
    const message = `dropDuplicates() takes a field's name, an array of names or a function, but got ${describe(key)}.`;
    throw new SilklineError('INVALID_OPTION', message);
  }
  const table = nextTable(run);
  return itemStage(run, 'dropDuplicates', (item: Loose) => {
    const parts = typeof key === 'function' ? [key(item)] : names.map((name) => item[name]);
    if (parts.some(isThenable))
      throw new TypeError('the key function returned a promise, but it cannot be async');
    if (parts.every((part) => part === undefined || part === null)) {
      return context.reporter.warnOnce(
        table,
        `dropDuplicates() keeps items without a key, such as ${describe(item)}.`,
      );
    }
    // Keep a hash, not the key: a string sliced from a page keeps the whole page in memory. Jobs store this hash, so
    // the way it is computed must not change.
    const hash = createHash('sha256')
      .update(JSON.stringify(plainValue(parts)))
      .digest();
    const digest = hash.toString('base64url', 0, 16);
    // Without a durable job, spread the keys over many tables, because one Map holds only about 16 million entries.
    const seen = context.job.table<1>(context.job.durable ? table : `${table}:${digest[0]}`);
    if (seen.has(digest)) run.drop(item, 'duplicate');
    else seen.set(digest, 1);
  });
}
