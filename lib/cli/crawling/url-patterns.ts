import { messageOf } from '../../base/error.js';
import { withoutFragment } from '../../base/url.js';
import { usageError } from '../terminal/failure.js';

type Test = (text: string) => boolean;

/** These characters are rare in a URL, so a pattern that has one is meant as a regular expression. */
const REGEXP_SYNTAX = /[\\^$|()[\]{}]/;
/** A star that is not part of `.*`. */
const WILDCARD = /(?<!\.)\*/;

function wildcardTest(pattern: string): Test {
  const parts = pattern.split('*');
  return (text) => {
    let from = 0;
    return parts.every((part) => {
      const at = text.indexOf(part, from);
      from = at + part.length;
      return at >= 0;
    });
  };
}

function compile(flag: string, pattern: string): Test {
  if (pattern.trim() === '') throw usageError(`${flag} got an empty pattern, which would match every URL.`);
  const isRegExp = REGEXP_SYNTAX.test(pattern);
  if (!isRegExp && WILDCARD.test(pattern)) return wildcardTest(pattern);
  try {
    const expression = new RegExp(pattern);
    // As a regular expression, `/search?q=` would not match the URL that it was copied from.
    return (text) => text.includes(pattern) || expression.test(text);
  } catch (error) {
    if (!isRegExp) return wildcardTest(pattern);
    throw usageError(
      `${flag} cannot use "${pattern}". ${messageOf(error)}. To match a bracket itself, put \\ before it.`,
    );
  }
}

function decoded(url: string): string {
  try {
    return decodeURI(url);
  } catch {
    return url;
  }
}

/**
 * Creates a test for whether a URL matches any pattern of `flag`. A pattern is a piece of the URL, a text with `*`
 * wildcards, or a regular expression. It is tried on the whole URL and on its path, with and without escapes.
 */
export function urlMatcher(flag: string, patterns: readonly string[]): Test {
  const tests = patterns.map((pattern) => compile(flag, pattern));
  const matches = (url: string): boolean => {
    const path = url.slice(url.indexOf('/', 'https://'.length));
    return tests.some((test) => test(url) || test(path));
  };
  return (given) => {
    const url = withoutFragment(given);
    return matches(url) || (url.includes('%') && matches(decoded(url)));
  };
}
