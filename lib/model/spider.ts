import { type Check, check, checkOptions, describe, is, isRecord } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { didYouMean } from '../base/nearest.js';
import { domainOf } from '../base/url.js';
import type { CallbackResult, Callbacks, Definition, ITEM, NewGroup, Spider } from './callback.js';
import { optionChecks } from './options.js';
import type { CrawlRequest } from './request.js';

/** The items among what a callback gives. */
export type Outputs<Result> = Result extends CrawlRequest | NewGroup
  ? never
  : Result extends AsyncIterable<infer Each> | Iterable<infer Each> | PromiseLike<infer Each>
    ? Result extends string
      ? never
      : Outputs<Each>
    : Result extends object
      ? Result
      : never;

// biome-ignore lint/suspicious/noExplicitAny: matches a function whatever it takes
type ResultOf<Fn> = Fn extends (...args: any[]) => infer Result
  ? unknown extends Result
    ? object
    : Result
  : never;

/** The items that a spider declares, or else those that its callbacks yield. */
export type ItemOf<S> = typeof ITEM extends keyof S
  ? Exclude<S[typeof ITEM], undefined>
  : Outputs<
      | (S extends { parse: infer Parse } ? ResultOf<Parse> : never)
      | (S extends { onError: infer Recover } ? ResultOf<Recover> : never)
      | (S extends { callbacks: infer Named } ? ResultOf<Named[keyof Named]> : never)
    >;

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
  allowedDomains: is.arrayOf(domain),
  options: is.shape(optionChecks),
  stages: is.function,
  parse: is.function,
  callbacks: is.recordOf(is.function),
  onError: is.function,
  login: is.shape({ signIn: is.function, isSignedOut: is.function }),
  pageScripts: is.recordOf(is.function),
  open: is.function,
  close: is.function,
};

export const SPIDER_KEYS: readonly string[] = Object.keys(spiderChecks);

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
  checkOptions('the spider', spider, spiderChecks);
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

/** Checks a spider and gives it its types. `defineSpider<Item>(…)` declares the items where stages change them. */
export function defineSpider<
  Item = never,
  Parse extends CallbackResult = undefined,
  Named extends Callbacks = Record<never, never>,
  Recover extends CallbackResult = undefined,
>(
  spider: [Item] extends [never] ? Definition<Parse, Named, Recover> : Spider,
): Spider<[Item] extends [never] ? Outputs<Parse | Recover | ResultOf<Named[keyof Named]>> : Item> {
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
    reference === undefined ? ' Add one, or give the request a callback.' : didYouMean(name, names);
  throw new SilklineError(
    'UNKNOWN_CALLBACK',
    `The spider "${spider.name}" has no callback "${name}".${advice}`,
  );
}
