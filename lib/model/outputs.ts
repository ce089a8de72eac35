import { setImmediate as nextTurn } from 'node:timers/promises';
import { types } from 'node:util';
import { describe, isThenable } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { Selection } from '../select/selection.js';
import { CrawlRequest } from './request.js';
import { CrawlResponse } from './response.js';

/** How many outputs of one callback are taken before the event loop gets a turn. */
const OUTPUTS_A_TURN = 4096;

/** Takes one item or request. A promise makes the callback wait, and `false` ends it. */
export type Take = (output: unknown) => Promise<void> | false | undefined;

type Many = Iterable<unknown> | AsyncIterable<unknown>;

function isMany(value: object): value is Many {
  if (Array.isArray(value) || Symbol.asyncIterator in value) return true;
  return (
    Symbol.iterator in value &&
    !(value instanceof Selection || value instanceof Map || ArrayBuffer.isView(value))
  );
}

export function isNested(value: unknown): value is Many | PromiseLike<unknown> {
  if (typeof value !== 'object' || value === null || value.constructor === CrawlRequest) return false;
  return isMany(value) || isThenable(value);
}

/** A short arrow function returns whatever its last call did, such as `push`. That is no output. */
function isNothing(result: unknown): boolean {
  return result === undefined || result === null || typeof result === 'number' || typeof result === 'boolean';
}

/** The results of promises that are all under way, in order. One that rejects costs no other, and throws last. */
async function* resultsOf(promises: unknown[]): AsyncGenerator<unknown> {
  const faults: unknown[] = [];
  const guarded = promises.map((each) => Promise.resolve(each).catch((thrown) => void faults.push(thrown)));
  for await (const result of guarded) if (!isNothing(result)) yield result;
  if (faults.length > 0) throw faults[0];
}

/** Gets a value that a generator has returned. */
export type OnReturn = (value: unknown) => void;

/**
 * A generator's outputs. It reports the generator's return value, which a `for` loop would discard. It is a class because
 * an object literal with a symbol key is slow to make for each page.
 */
class WatchedGenerator implements IterableIterator<unknown> {
  readonly #generator: Generator;
  readonly #onReturn: OnReturn;

  constructor(generator: Generator, onReturn: OnReturn) {
    this.#generator = generator;
    this.#onReturn = onReturn;
  }

  next(): IteratorResult<unknown> {
    return checkReturn(this.#generator.next(), this.#onReturn);
  }

  return(): IteratorResult<unknown> {
    return this.#generator.return(undefined);
  }

  [Symbol.iterator](): this {
    return this;
  }
}

function checkReturn(step: IteratorResult<unknown>, onReturn: OnReturn): IteratorResult<unknown> {
  if (step.done && !isNothing(step.value)) onReturn(step.value);
  return step;
}

function watchReturn(generator: Generator | AsyncGenerator, onReturn: OnReturn): Many {
  if (!(Symbol.asyncIterator in generator)) return new WatchedGenerator(generator, onReturn);
  const iterator = {
    next: () => generator.next().then((step) => checkReturn(step, onReturn)),
    return: () => generator.return(undefined),
  };
  return { [Symbol.asyncIterator]: () => iterator };
}

function manyOf(value: unknown, onReturn: OnReturn): Many {
  if (types.isGeneratorObject(value)) return watchReturn(value, onReturn);
  if (Array.isArray(value) && value.some(isThenable)) return resultsOf(value);
  return isNested(value) ? (value as Many) : [value];
}

/** Gives `take` each output of a callback's result, as it comes. False if `take` ended it. */
export async function eachOutput(result: unknown, take: Take, onReturn: OnReturn): Promise<boolean> {
  const value = isThenable(result) ? await result : result;
  if (isNothing(value)) return true;
  const outputs = manyOf(value, onReturn);
  let count = 0;
  const step = (output: unknown): Promise<unknown> | false | undefined => {
    const taken = isNested(output)
      ? eachOutput(output, take, onReturn)
      : output == null
        ? undefined
        : take(output);
    return taken ?? (++count % OUTPUTS_A_TURN === 0 ? nextTurn() : undefined);
  };
  if (Symbol.asyncIterator in outputs) {
    for await (const output of outputs) if ((await step(output)) === false) return false;
    return true;
  }
  for (const output of outputs) {
    const taken = step(output);
    if (taken !== undefined && (await taken) === false) return false;
  }
  return true;
}

/** A callback's outputs as one stream, for callback middleware. */
export async function* outputsOf(call: () => unknown, onReturn: OnReturn): AsyncGenerator<object> {
  const value = await call();
  if (isNothing(value)) return;
  for await (const output of manyOf(value, onReturn)) {
    // The callback has done its part, even if a middleware leaves the request out.
    if (output instanceof CrawlRequest) output.used = true;
    if (isNested(output)) yield* outputsOf(() => output, onReturn);
    else if (output != null) yield output as object;
  }
}

/** Throws unless `output`, which is no request, can be an item. */
export function checkItem(output: unknown, label: string): asserts output is object {
  let advice: string | undefined;
  if (typeof output === 'string' || output instanceof URL) {
    advice = 'To follow a URL, yield response.follow(url); for an item, yield an object such as { text }.';
  } else if (output instanceof Selection) advice = 'Yield an object such as { title: selection.get() }.';
  else if (typeof output === 'function')
    advice =
      'If it is a method, add the missing parentheses. A pattern is itself the callback: parse: pager({ … }).';
  else if (
    typeof output !== 'object' ||
    output instanceof CrawlResponse ||
    Symbol.iterator in (output as object)
  ) {
    advice = 'A callback yields requests, and objects as items.';
  }
  if (!advice) return;
  const what = typeof output === 'string' ? `the string ${describe(output)}` : describe(output);
  throw new SilklineError('INVALID_OUTPUT', `${label} yielded ${what}. ${advice}`);
}
