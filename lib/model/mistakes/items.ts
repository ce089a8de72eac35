import { types } from 'node:util';
import { describe } from '../../base/check.js';
import type { Warn } from '../../base/warn.js';
import { AWAIT_ADVICE } from './unawaited.js';
import { warnOf } from './warnings.js';

/** An item may have these methods on purpose. */
const CONVERSIONS: ReadonlySet<string> = new Set(['toJSON', 'toString', 'valueOf']);

const nextLinks: WeakSet<object> = new WeakSet();

/** Remembers a result of `nextPage()`. It is a plain object, so a callback that yields it would make an item of it. */
export function noteNextLink<Link extends object>(link: Link | undefined): Link | undefined {
  if (link) nextLinks.add(link);
  return link;
}

function adviceForItem(item: object): [what: string, line: string] | undefined {
  if (nextLinks.has(item)) return ['the link from nextPage()', 'response.follow(link)'];
  if ('addCss' in item && 'load' in item) return ['a loader', 'loader.load()'];
  if (Object.keys(item).length <= 4 && 'url' in item && 'callback' in item)
    return ['an object with "url" and "callback"', 'response.follow(url, { callback })'];
  return undefined;
}

/** Warns about an object that was not meant to be an item. */
export function checkIsItem(item: object, label: string, warn: Warn): void {
  const [what, line] = adviceForItem(item) ?? [];
  if (what)
    warn(`item ${what}`, `${label} yielded ${what}, which is taken as an item. Write "yield ${line}".`);
}

function checkField(name: string, value: unknown, label: string, warn: Warn): void {
  if (typeof value === 'function' && !CONVERSIONS.has(name)) {
    warn(
      `function field ${name}`,
      `${label} yielded an item whose field "${name}" is a function, which is exported as an empty field. ` +
        `Add the missing parentheses: ${value.name || name}().`,
    );
  } else if (types.isPromise(value)) {
    const advice = 'fetch' in value ? AWAIT_ADVICE : 'Add the missing await.';
    warn('unawaited', `${label} yielded an item whose field "${name}" is a promise. ${advice}`);
  }
}

/** Warns about a method without its `()` and a promise without its `await`, down to `depth` levels below the item. */
export function checkFields(item: object, label: string, warn: Warn, depth: number, path = ''): void {
  for (const key in item) {
    const value = (item as Record<string, unknown>)[key];
    if (typeof value !== 'object' && typeof value !== 'function') continue;
    const name = Array.isArray(item) ? path : path ? `${path}.${key}` : key;
    checkField(name, value, label, warn);
    if (depth === 0 || value === null) continue;
    if (Array.isArray(value)) checkFields(value.slice(0, 2), label, warn, depth - 1, name);
    else if (Object.getPrototypeOf(value) === Object.prototype)
      checkFields(value, label, warn, depth - 1, name);
  }
}

/**
 * Returns the function that warns about a generator's return value. That value is not taken as an output, because a
 * generator that another one calls with `yield*` may return it on purpose.
 */
export function warnOnReturn(run: object, label: string): (value: unknown) => void {
  return (value) =>
    warnOf(run)(
      `returned ${label}`,
      `${label} is a generator, so the value that it returned is ignored: ${describe(value)}. ` +
        'Write "yield value" in place of "return value", and then "return" if the callback must end there.',
    );
}
