import { type Advise, type Check, check, checkOptions, describe, is, isRecord } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { didYouMeanOneOf, nearest } from '../base/nearest.js';
import { domainOf } from '../base/url.js';
import type { CallbackResult, Callbacks, Definition, Spider } from './callback.js';
import type { ItemsFrom, ResultOf } from './item-of.js';
import { foreignOption, foreignSpiderKey } from './mistakes/foreign-keys.js';
import { adviseOnOption, optionChecks } from './options.js';

const domain: Check = check(
  'a host name',
  (value) => typeof value === 'string' && domainOf(value) !== undefined,
);

const spiderChecks: Record<string, Check> = {
  name: is.name,
  start: is.anything,
  module: is.either(
    is.name,
    check('a URL', (value) => value instanceof URL),
  ),
  allowedDomains: { ...is.arrayOf(domain), hint: "Write allowedDomains: ['example.com']." },
  options: { ...is.shape(optionChecks), advise: adviseOnOption },
  stages: { ...is.function, hint: 'Write stages: (run) => [mapItems(run, fn)].' },
  parse: is.function,
  callbacks: { ...is.recordOf(is.function), hint: 'Write callbacks: { detail(response) { … } }.' },
  onError: is.function,
  login: is.shape({ signIn: is.function, isSignedOut: is.function }),
  pageScripts: is.recordOf(is.function),
  open: is.function,
  close: is.function,
};

export const SPIDER_KEYS: readonly string[] = Object.keys(spiderChecks);

const advise: Advise = (name, value) => {
  const foreign = foreignSpiderKey(name);
  if (foreign) return foreign;
  if (Object.hasOwn(optionChecks, name)) return `It belongs in "options": options: { ${name}: … }.`;
  const near = nearest(name, SPIDER_KEYS);
  // "parseItem" is a callback's name, although it is close to "parse".
  if (typeof value === 'function' && (!near || name.length > near.length + 1))
    return `A callback belongs in "callbacks": callbacks: { ${name}(response) { … } }.`;
  const option = near ? undefined : foreignOption(name);
  return option && `${option} Options belong in "options".`;
};

/** A spider with `module` keeps its callbacks as they were defined under this key. A copy made with `...` has it too. */
const AS_DEFINED: unique symbol = Symbol.for('silkline.as-defined');

function asDefined(spider: Spider): unknown[] {
  return Reflect.get(spider, AS_DEFINED) ?? [];
}

function callbacksOf(spider: Spider): unknown[] {
  return [spider.parse, ...Object.values(spider.callbacks ?? {})];
}

function idOf({ name, module }: Spider): string {
  return `${name} ${module}`;
}

/** Whether the spider's callbacks are no longer those that it had in its module. */
export function isChangedCopy(spider: Spider): boolean {
  const [, ...defined] = asDefined(spider);
  return defined.length > 0 && callbacksOf(spider).some((callback, at) => callback !== defined[at]);
}

export function checkSpider(spider: unknown): asserts spider is Spider {
  if (!isRecord(spider)) {
    const message = `A spider is an object with a name, a start and a parse callback, but got ${describe(spider)}.`;
    throw new SilklineError('INVALID_SPIDER', message);
  }
  checkOptions('the spider', spider, spiderChecks, { advise });
  if (spider.name == null) throw new SilklineError('INVALID_SPIDER', 'The spider has no "name".');
  for (const name of isRecord(spider.login) ? ['signIn', 'isSignedOut'] : []) {
    if ((spider.login as Record<string, unknown>)[name] != null) continue;
    const advice = 'Write login: { signIn(run), isSignedOut(response) }.';
    throw new SilklineError('INVALID_SPIDER', `The spider's "login" has no "${name}". ${advice}`);
  }
  if (spider.start == null) {
    const advice = 'Give it a URL, or [] if its URLs come from --start.';
    throw new SilklineError('INVALID_SPIDER', `The spider has no "start". ${advice}`);
  }
}

// biome-ignore lint/suspicious/noExplicitAny: stands for a function with any parameters
type AnyFunction = (...args: any[]) => unknown;

/**
 * Gives types to the parameters of a function under a wrong key, so that the key is the only compile error.
 * `Key` is never inferred, so this type allows no key.
 */
type WrongKeys<Key extends string> = {
  [Name in Exclude<NoInfer<Key>, keyof Spider>]?: AnyFunction | Record<string, AnyFunction>;
};

/**
 * Validates a spider and returns it. The type of its items is inferred from its callbacks.
 *
 * If `stages` change the items, name the final type with `defineSpider<Item>(…)`. The compiler does not check that type.
 * Use `defineTypedSpider` to have items, `data` and `args` checked.
 *
 * @example
 * export default defineSpider({
 *   name: 'titles',
 *   start: 'https://example.com/',
 *   parse: (response) => ({ title: response.css('h1').text() }),
 * });
 */
export function defineSpider<
  Item = never,
  Parse extends CallbackResult = undefined,
  Named extends Callbacks = Record<never, never>,
  Recover extends CallbackResult = undefined,
  Key extends string = never,
>(
  spider: ([Item] extends [never] ? Definition<Parse, Named, Recover> : Spider) & WrongKeys<Key>,
): Spider<[Item] extends [never] ? ItemsFrom<Parse | Recover | ResultOf<Named[keyof Named]>> : Item> {
  checkSpider(spider);
  if (spider.module && asDefined(spider)[0] !== idOf(spider))
    Reflect.set(spider, AS_DEFINED, [idOf(spider), ...callbacksOf(spider)]);
  return spider as Spider<never>;
}

/** The function that `reference` names; `undefined` names `parse`. */
export function findCallback<Fn>(spider: Spider, reference: string | Fn | undefined): Fn {
  if (typeof reference === 'function') return reference;
  const name = (reference as string | undefined) ?? 'parse';
  const named = spider.callbacks ?? {};
  const found = Object.hasOwn(named, name) ? named[name] : name === 'parse' && spider.parse;
  if (found) return found as Fn;
  const names = [...Object.keys(named), ...(spider.parse ? ['parse'] : [])];
  const advice =
    reference === undefined ? ' Add one, or give the request a callback.' : didYouMeanOneOf(name, names);
  throw new SilklineError(
    'UNKNOWN_CALLBACK',
    `The spider "${spider.name}" has no callback "${name}".${advice}`,
  );
}
