import { type Check, describe } from '../base/check.js';
import { codeOf, SilklineError } from '../base/error.js';
import { compilePatterns } from '../base/regexp-list.js';
import { CrawlRequest } from '../model/request.js';

/** Regular expressions, or their sources, of which one must match somewhere in a URL. */
export type UrlPatterns = RegExp | string | readonly (RegExp | string)[];

/** A test for any of `patterns`, or undefined if there are none. `where` names the call in an error. */
export function matcherOf(
  patterns: UrlPatterns | undefined,
  where: string,
): ((text: string) => boolean) | undefined {
  return compilePatterns(patterns, `A pattern in ${where} is not a valid regular expression.`);
}

/** Throws if one of the options in `names` is missing. */
export function requireOptions(where: string, given: object | undefined, ...names: string[]): void {
  const missing = names.find((name) => (given as Record<string, unknown> | undefined)?.[name] === undefined);
  if (missing) throw new SilklineError('INVALID_OPTION', `${where} needs the option "${missing}".`);
}

/** Throws if an argument fails the check `wanted`. */
export function requireArgument(where: string, name: string, given: unknown, wanted: Check): void {
  if (wanted.test(given)) return;
  const message = `${where} takes ${name}: ${wanted.expected}. It got ${describe(given)}.`;
  throw new SilklineError('INVALID_ARGUMENT', message);
}

/** Validates the result of a `processRequest` hook, which must be a request or a falsy value. */
export function checkProcessedRequest(result: unknown, where: string): CrawlRequest | undefined {
  if (result instanceof CrawlRequest) return result;
  if (!result) return undefined;
  const message = `"processRequest" in ${where} must return a request or nothing, but returned ${describe(result)}.`;
  throw new SilklineError('INVALID_OUTPUT', message);
}

/**
 * The rule at the index that a request carries. A resumed job can refer to a rule that has since been
 * removed.
 */
export function ruleAt<Rule>(rules: readonly Rule[], index: number, where: string): Rule {
  const rule = rules[index];
  if (rule !== undefined) return rule;
  const message = `The request was made by rule ${index + 1} of ${where}, which no longer exists. Restore the rule, or start a new job.`;
  throw new SilklineError('UNKNOWN_CALLBACK', message);
}

/** Whether an error comes from the pattern's configuration, so that it would repeat for every link. */
export function isConfigError(thrown: unknown): boolean {
  return /^(INVALID_OUTPUT|UNKNOWN_CALLBACK|UNKNOWN_OPTION)$/.test(codeOf(thrown) ?? '');
}
