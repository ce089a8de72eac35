import type { Check } from '../base/check.js';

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

export function checksOf(specs: Readonly<Record<string, OptionSpec<unknown>>>): Record<string, Check> {
  return Object.fromEntries(Object.entries(specs).map(([name, spec]) => [name, spec.check]));
}
