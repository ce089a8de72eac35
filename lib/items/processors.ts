import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import type { LoaderContext, Loose, Processor } from '../model/item.js';

/** One step of `compose` or `mapCompose`. */
type Step<Result = unknown> = (value: Loose, context: LoaderContext) => Result;
type Each<Result> = NonNullable<Result extends readonly (infer One)[] ? One : Result>;

export function isPresent(value: unknown): boolean {
  return value !== undefined && value !== null;
}

/** A value as a list of values: an array or a generator gives its own, and nothing gives none. */
export function listOf(value: unknown): unknown[] {
  const many =
    Array.isArray(value) ||
    (typeof value === 'object' && value !== null && 'next' in value && Symbol.iterator in value);
  return (many ? [...(value as Iterable<unknown>)] : [value]).filter(isPresent);
}

function checkSteps(name: string, steps: readonly unknown[]): void {
  const at = steps.findIndex((step) => typeof step !== 'function');
  if (at < 0) return;
  throw new SilklineError('INVALID_PROCESSOR', `${name}() takes functions, but got ${describe(steps[at])}.`);
}

/** A processor that leaves the values as they are. */
export function identity<Value = string>(): Processor<NoInfer<Value>[]> {
  return (values) => values;
}

/** A processor that gives the first value that is not `null`, `undefined` or an empty string. */
export function takeFirst<Value = string>(): Processor<NoInfer<Value> | undefined> {
  return (values) => listOf(values).find((value) => value !== '') as Value | undefined;
}

/** A processor that joins the values into one string. */
export function join(separator = ' '): Processor<string> {
  return (values) => listOf(values).join(separator);
}

/** A processor that passes all the values to the first function and each result to the next, until one gives nothing. */
export function compose<Result>(...steps: [...Step[], Step<Result>]): Processor<Result | undefined> {
  checkSteps('compose', steps);
  return (values, context) => {
    let result: unknown = values;
    for (const step of steps) if (isPresent(result)) result = step(result, context);
    return (result ?? undefined) as Result | undefined;
  };
}

/** A processor that passes each value through the functions. Giving nothing removes a value, and an array splits it. */
export function mapCompose<Result>(...steps: [...Step[], Step<Result>]): Processor<Each<Result>[]> {
  checkSteps('mapCompose', steps);
  return (values, context) => {
    let results = listOf(values);
    for (const step of steps) results = results.flatMap((value) => listOf(step(value, context)));
    return results as Each<Result>[];
  };
}
