import { type Check, isRecord } from '../base/check.js';

/** One option's check and default. */
export interface OptionSpec<T> {
  check: Check;
  default: T;
}

/** A spec for each option of `Options`, so that none can be left out. */
export type OptionSpecs<Options> = { [Name in keyof Options]-?: OptionSpec<Options[Name]> };

export function option<const T>(check: Check, value: T): OptionSpec<T> {
  return { check, default: value };
}

/** The same check, but its error messages do not show the value. */
export function secret(wanted: Check): Check {
  return { ...wanted, secret: true };
}

export function checksOf(specs: Readonly<Record<string, OptionSpec<unknown>>>): Record<string, Check> {
  return Object.fromEntries(Object.entries(specs).map(([name, spec]) => [name, spec.check]));
}

/** A new object with a copy of each default. `finish` gets each copy, for example to freeze it. */
export function defaultsOf<Options>(
  specs: OptionSpecs<Options>,
  finish: (copy: unknown) => unknown = (copy) => copy,
): Options {
  const entries = Object.entries<OptionSpec<unknown>>(specs).map(([name, { default: value }]) => [
    name,
    finish(Array.isArray(value) ? [...value] : isRecord(value) ? { ...value } : value),
  ]);
  return Object.fromEntries(entries);
}
