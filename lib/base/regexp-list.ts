import { type Check, is } from './check.js';
import { messageOf, SilklineError } from './error.js';

type Pattern = RegExp | string;

/** Accepts a regular expression, its source, or a list of either. */
export const patternList: Check = is.either(
  is.regExp,
  is.string,
  is.arrayOf(is.either(is.regExp, is.string)),
);

/**
 * Creates a test for whether any of `patterns` matches somewhere in a text, or returns undefined if there are
 * none. `invalidMessage` begins the error for a source that is not a valid regular expression.
 */
export function compilePatterns(
  patterns: Pattern | readonly Pattern[] | undefined,
  invalidMessage: string,
): ((text: string) => boolean) | undefined {
  const list = [patterns ?? []].flat().map((pattern) => {
    try {
      return typeof pattern === 'string' ? new RegExp(pattern) : pattern;
    } catch (cause) {
      throw new SilklineError('INVALID_OPTION', `${invalidMessage} ${messageOf(cause)}.`, { cause });
    }
  });
  // Unlike test(), search() ignores the position that a global expression remembers.
  return list.length > 0 ? (text) => list.some((pattern) => text.search(pattern) >= 0) : undefined;
}
