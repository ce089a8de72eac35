import { type Check, check, is, isRecord } from '../base/check.js';
import { SilklineError } from '../base/error.js';

/** What a healthy crawl gives. A run that falls short writes its items, and then fails with `EXPECTATION_FAILED`. */
export interface Expectations {
  /**
   * The least number of items. Those that `onlyChanged` finds unchanged count too.
   * @default 0
   */
  minItems?: number;
  /**
   * The largest share of pages, from 0 to 1, that may fail. A 404 counts as a failure here.
   * @default 1
   */
  maxFailedShare?: number;
  /**
   * For each field, the least share of items in which it is filled. A name with dots is a path into nested objects.
   * @default {}
   * @example { price: 0.9, 'seller.name': 0.5 }
   */
  fields?: Readonly<Record<string, number>>;
}

const share: Check = check(
  'a share from 0 to 1, such as 0.9',
  (value) => typeof value === 'number' && value >= 0 && value <= 1,
);

export const expectationsCheck: Check = is.shape({
  minItems: is.count,
  maxFailedShare: share,
  fields: check(
    `an object of field names, each with ${share.expected}`,
    (value) => isRecord(value) && Object.values(value).every(share.test),
  ),
});

/** Later expectations override earlier ones one by one, also inside `fields`. */
export function mergeExpectations(earlier: Expectations | undefined, later: Expectations): Expectations {
  const given = Object.fromEntries(Object.entries(later).filter(([, value]) => value !== undefined));
  const fields = (earlier?.fields ?? later.fields) && { fields: { ...earlier?.fields, ...later.fields } };
  return { ...earlier, ...given, ...fields };
}

/** The value of `expect` that `-s expect.<path>=<value>` stands for. It is not checked yet. */
export function expectationAt(path: string, value: unknown): Expectations {
  if (path.startsWith('fields.')) return { fields: { [path.slice('fields.'.length)]: value as number } };
  if (path !== '') return { [path]: value };
  throw new SilklineError('UNKNOWN_OPTION', 'A name must follow "expect.", as in expect.minItems=100.');
}
