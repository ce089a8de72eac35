import { inspect } from 'node:util';
import { SilklineError } from './error.js';
import { didYouMeanOneOf } from './nearest.js';
import { redact } from './terminal-text.js';

/** What a valid value is: `expected` completes the sentence "… must be". */
export interface Check {
  expected: string;
  test(value: unknown): boolean;
  /** Keeps the value, and those of its fields, out of error messages. */
  secret?: boolean;
  /** The keys of an object value, so that a fault inside it is named too. */
  fields?: Readonly<Record<string, Check>>;
  /** Explains an unknown key among `fields`. */
  advise?: Advise;
  /** A sentence on what to write, for the error about an invalid value. */
  hint?: string;
}

/** A sentence on what to write in place of an unknown key, if there is better advice than the nearest name. */
export type Advise = (name: string, value: unknown) => string | undefined;

export function check(expected: string, test: (value: unknown) => boolean): Check {
  return { expected, test };
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

function wholeFrom(least: number): (value: unknown) => boolean {
  return (value) => (Number.isInteger(value) || value === Infinity) && (value as number) >= least;
}

/** The common checks. Counts, sizes and times may be `Infinity`. */
export const is = {
  anything: check('anything', () => true),
  boolean: check('true or false', (value) => typeof value === 'boolean'),
  string: check('a string', (value) => typeof value === 'string'),
  name: check('a string that is not empty', (value) => typeof value === 'string' && value !== ''),
  number: check('a number', Number.isFinite),
  count: check('a whole number, 0 or more', wholeFrom(0)),
  positive: check('a whole number, 1 or more', wholeFrom(1)),
  duration: check('a number of milliseconds, 0 or more', (value) => typeof value === 'number' && value >= 0),
  function: check('a function', (value) => typeof value === 'function'),
  object: check('an object', isRecord),
  regExp: check('a regular expression', (value) => value instanceof RegExp),
  date: check('a date', (value) => value instanceof Date && !Number.isNaN(value.getTime())),
  oneOf: (...values: unknown[]): Check =>
    check(values.map((value) => JSON.stringify(value)).join(' or '), (value) => values.includes(value)),
  either: (...checks: Check[]): Check => ({
    expected: checks.map((each) => each.expected).join(', or '),
    test: (value) => checks.some((each) => each.test(value)),
    fields: checks.find((each) => each.fields)?.fields,
  }),
  arrayOf: (each: Check): Check =>
    check(`an array, each ${each.expected}`, (value) => Array.isArray(value) && value.every(each.test)),
  recordOf: (each: Check): Check =>
    check(
      `an object, each value ${each.expected}`,
      (value) => isRecord(value) && Object.values(value).every(each.test),
    ),
  shape: (fields: Readonly<Record<string, Check>>): Check => ({
    expected: `an object with ${Object.keys(fields).join(', ')}`,
    test: isRecord,
    fields,
  }),
};

/** A value in a few words, for an error message. */
export function describe(value: unknown): string {
  const shown = isRecord(value) && Object.getPrototypeOf(value) === Object.prototype;
  if (shown) return `an object with the keys ${Object.keys(value).slice(0, 8).join(', ') || '(none)'}`;
  const text = typeof value === 'string' ? redact(value) : value;
  return redact(inspect(text, { depth: 0, maxStringLength: 80, maxArrayLength: 5, breakLength: Infinity }));
}

/** Refuses an unknown or ill-typed key of `given`. `where` names the call; `undefined` values are left out. */
export function checkOptions(
  where: string,
  given: unknown,
  checks: Readonly<Record<string, Check>>,
  { secret = false, advise }: Pick<Check, 'secret' | 'advise'> = {},
): void {
  if (given === undefined) return;
  if (!isRecord(given)) {
    throw new SilklineError('INVALID_OPTION', `Expected an object for ${where}, but got ${describe(given)}.`);
  }
  for (const name in given) {
    const wanted = Object.hasOwn(checks, name) ? checks[name] : undefined;
    if (!wanted) {
      const advice = advise?.(name, given[name]);
      const hint = advice ? ` ${advice}` : didYouMeanOneOf(name, Object.keys(checks));
      throw new SilklineError('UNKNOWN_OPTION', `Unknown option "${name}" in ${where}.${hint}`);
    }
    const value = given[name];
    if (value === undefined) continue;
    if (!wanted.test(value)) {
      const actual = secret || wanted.secret ? '' : `, but is ${describe(value)}`;
      const message = `The option "${name}" in ${where} must be ${wanted.expected}${actual}.${wanted.hint ? ` ${wanted.hint}` : ''}`;
      throw new SilklineError('INVALID_OPTION', message);
    }
    if (wanted.fields && isRecord(value))
      checkOptions(`"${name}" in ${where}`, value, wanted.fields, {
        secret: secret || wanted.secret,
        advise: wanted.advise,
      });
  }
}
