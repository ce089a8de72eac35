import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import type { LoaderContext, Loose, Processor } from '../model/item.js';

/** One step of `compose` or `mapCompose`. */
type Step<Result = unknown> = (value: Loose, context: LoaderContext) => Result;
type Each<Result> = NonNullable<
  Result extends string | ArrayBufferView | ReadonlyMap<unknown, unknown>
    ? Result
    : Result extends Iterable<infer One>
      ? One
      : Result
>;

export function isPresent(value: unknown): boolean {
  return value !== undefined && value !== null;
}

/** Whether a value is a collection of values. A string, bytes and a Map are each one value. */
export function isList(value: unknown): value is Iterable<unknown> {
  if (typeof value !== 'object' || value === null || !(Symbol.iterator in value)) return false;
  return !(value instanceof Map || value instanceof String || ArrayBuffer.isView(value));
}

/** Turns a value into an array. An iterable gives its elements. `null` and `undefined` are left out. */
export function toList(value: unknown): unknown[] {
  return (isList(value) ? [...value] : [value]).filter(isPresent);
}

function checkSteps(name: string, steps: readonly unknown[]): void {
  const index = steps.findIndex((step) => typeof step !== 'function');
  if (index < 0) return;
  throw new SilklineError(
    'INVALID_PROCESSOR',
    `${name}() takes functions, but got ${describe(steps[index])}.`,
  );
}

/** Creates a processor that returns the values unchanged. */
export function identity<Value = string>(): Processor<NoInfer<Value>[]> {
  return (values) => values;
}

/** Creates a processor that returns the first value that is not `null`, `undefined` or an empty string. */
export function takeFirst<Value = string>(): Processor<NoInfer<Value> | undefined> {
  return (values) => toList(values).find((value) => value !== '') as Value | undefined;
}

/** Creates a processor that joins the values into one string. */
export function join(separator = ' '): Processor<string> {
  return (values) => toList(values).join(separator);
}

/**
 * Creates a processor that passes the array of values to the first function, and each function's result to the next. It
 * stops when a function returns `null` or `undefined`.
 */
export function compose<Result>(...steps: [...Step[], Step<Result>]): Processor<Result | undefined> {
  checkSteps('compose', steps);
  return (values, context) => {
    let result: unknown = values;
    for (const step of steps) if (isPresent(result)) result = step(result, context);
    return (result ?? undefined) as Result | undefined;
  };
}

/**
 * Creates a processor that passes each value through the functions. A function removes a value by returning `null` or
 * `undefined`, and splits it into several by returning an array or another iterable.
 */
export function mapCompose<Result>(...steps: [...Step[], Step<Result>]): Processor<Each<Result>[]> {
  checkSteps('mapCompose', steps);
  return (values, context) => {
    let results = toList(values);
    for (const step of steps) results = results.flatMap((value) => toList(step(value, context)));
    return results as Each<Result>[];
  };
}
