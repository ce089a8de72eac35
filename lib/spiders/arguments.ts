import { type Check, describe, is } from '../base/check.js';
import { codeOf, messageOf, SilklineError } from '../base/error.js';
import { CrawlRequest } from '../model/request.js';

/** Regular expressions, or their sources, of which one must match somewhere in a URL. */
export type UrlPatterns = RegExp | string | readonly (RegExp | string)[];

export const urlPatterns: Check = is.either(
  is.regExp,
  is.string,
  is.arrayOf(is.either(is.regExp, is.string)),
);

/** A test for any of `patterns`, or undefined if there are none. */
export function matcherOf(
  patterns: UrlPatterns | undefined,
  where: string,
): ((text: string) => boolean) | undefined {
  const list = [patterns ?? []].flat().map((pattern) => {
    try {
      return new RegExp(pattern);
    } catch (cause) {
      const message = `A pattern in ${where} is no regular expression. ${messageOf(cause)}.`;
      throw new SilklineError('INVALID_OPTION', message, { cause });
    }
  });
  return list.length > 0 ? (text) => list.some((pattern) => text.search(pattern) >= 0) : undefined;
}

/** Refuses options that lack one of `names`. */
export function requireOptions(where: string, given: object | undefined, ...names: string[]): void {
  const missing = names.find((name) => (given as Record<string, unknown> | undefined)?.[name] === undefined);
  if (missing) throw new SilklineError('INVALID_OPTION', `${where} needs the option "${missing}".`);
}

/** Refuses an argument that is not what `wanted` describes. */
export function requireArgument(where: string, name: string, given: unknown, wanted: Check): void {
  if (wanted.test(given)) return;
  const message = `${where} takes ${name}: ${wanted.expected}. It got ${describe(given)}.`;
  throw new SilklineError('INVALID_ARGUMENT', message);
}

/** What a `processRequest` hook returned, unless that is neither a request nor nothing. */
export function processed(result: unknown, where: string): CrawlRequest | undefined {
  if (result instanceof CrawlRequest) return result;
  if (!result) return undefined;
  const message = `"processRequest" in ${where} must return a request or nothing, but gave ${describe(result)}.`;
  throw new SilklineError('INVALID_OUTPUT', message);
}

/** The entry of a list of rules that a stored request names. */
export function ruleAt<Rule>(rules: readonly Rule[], index: number, where: string): Rule {
  const rule = rules[index];
  if (rule !== undefined) return rule;
  const message = `The request was made by rule ${index + 1} of ${where}, which is gone. Put it back, or start a new job.`;
  throw new SilklineError('UNKNOWN_CALLBACK', message);
}

/** Whether the fault lies in how the pattern was set up, so that it would come again for every link. */
export function isSlip(thrown: unknown): boolean {
  return /^(INVALID_OUTPUT|UNKNOWN_CALLBACK|UNKNOWN_OPTION)$/.test(codeOf(thrown) ?? '');
}
