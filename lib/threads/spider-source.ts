import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isRecord } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { FACTORY_ARGS } from '../core/shared.js';
import type { Spider } from '../model/callback.js';
import { isChangedCopy, SPIDER_KEYS } from '../model/spider.js';

/** Where a worker finds the spider. */
export interface SpiderSource {
  path: string;
  name: string;
  /** If set, the module exports `createSpider`, which makes the spider from these arguments. */
  args?: unknown[];
}

export function moduleError(message: string): SilklineError {
  return new SilklineError(
    'SPIDER_MODULE',
    `With "threads", each thread loads the spider from its module. ${message}`,
  );
}

export function callbackKeysOf(spider: Spider): string[] {
  return Object.keys({ ...spider.callbacks, ...(spider.parse && { parse: spider.parse }) }).sort();
}

/** Throws unless a worker can load the same spider. */
export function sourceOf(spider: Spider): SpiderSource {
  const { name } = spider;
  const module = String(spider.module ?? '');
  const path = module.startsWith('file:') ? fileURLToPath(module) : module;
  if (!isAbsolute(path))
    throw moduleError(`Export the spider "${name}", and give it the key: module: import.meta.url`);
  if (isChangedCopy(spider)) {
    throw moduleError(
      `The callbacks of "${name}" are not those of ${path}. Export the changed spider from a module of its own, and set its "module".`,
    );
  }
  return { path, name, args: Reflect.get(spider, FACTORY_ARGS) };
}

/** Throws if a hook has kept a value on the spider. A worker's spider would not have it. */
export function checkNoOwnState(spider: Spider): void {
  const key = Object.keys(spider).find((each) => !SPIDER_KEYS.includes(each));
  if (key !== undefined)
    throw moduleError(`"this.${key}" would be missing in the threads. Pass that value in "data".`);
}

/** The spider among the exports of its module. */
export function findSpider(exports: Record<string, unknown>, { path, name, args }: SpiderSource): Spider {
  const { createSpider } = exports;
  if (args && typeof createSpider === 'function') return createSpider(...args);
  const candidates = [exports.default, ...Object.values(exports), exports];
  const found = candidates.find((each) => isRecord(each) && each.name === name && 'start' in each);
  if (found) return found as Spider;
  throw moduleError(`${path} exports no spider named "${name}". Write: export default defineSpider({ … })`);
}
