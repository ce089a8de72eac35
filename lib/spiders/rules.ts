import { type Check, check, checkOptions, is } from '../base/check.js';
import { withoutFragment } from '../base/url.js';
import type { Callback, ErrorCallback } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';
import type { RequestData } from '../model/request-init.js';
import type { CrawlResponse } from '../model/response.js';
import { findCallback } from '../model/spider.js';
import { LINK_OPTIONS, type Link, type LinkOptions } from '../select/links.js';
import { checkProcessedRequest, isConfigError, matcherOf, requireArgument, ruleAt } from './arguments.js';
import { isFileLink } from './file-links.js';
import { outputsThenRequests, reportSkipped } from './following.js';
import { type CallbackRef, callbackRef, mergeData, PatternContext } from './pattern-context.js';

/** Which links to follow, and what to do with their pages. */
export interface Rule extends LinkOptions {
  /** Handles each page that the rule leads to: a function, or a key of the spider's `callbacks`. */
  callback?: string | Callback;
  /** Handles the failures of this rule's requests. */
  onError?: string | ErrorCallback;
  /** Data for this rule's requests. It is merged over the data of the page that has the link. */
  data?: RequestData;
  /** Whether to apply the rules to this rule's pages too. By default true only if the rule has no callback. */
  follow?: boolean;
  /** Filters or changes the links that the rule has found on a page. */
  processLinks?: (links: Link[], response: CrawlResponse) => Iterable<Link> | PromiseLike<Iterable<Link>>;
  /** Returns the request, changed with `request.with(…)` if needed, or returns nothing to skip it. */
  processRequest?: (
    request: CrawlRequest,
    response: CrawlResponse,
  ) => CrawlRequest | undefined | null | false;
}

/** The second argument of `rules()`. */
export interface RulesOptions {
  /** Handles the pages that no rule has led to, such as the start page. */
  start?: string | Callback;
}

interface RuleStep {
  pattern: 'rules';
  /** Absent on a start page. */
  rule?: number;
}

interface CompiledRule extends Rule {
  linksOn(response: CrawlResponse): Link[];
}

const ruleChecks: Record<keyof Rule, Check> = {
  ...LINK_OPTIONS,
  callback: callbackRef,
  onError: callbackRef,
  data: is.anything,
  follow: is.boolean,
  processLinks: is.function,
  processRequest: is.function,
};

const linkList: Check = check('a list of links', (value) => Symbol.iterator in Object(value));

function compile(rule: Rule, index: number): CompiledRule {
  const where = `rule ${index + 1} of rules()`;
  checkOptions(where, rule, ruleChecks);
  const {
    callback,
    onError,
    data,
    follow = callback === undefined,
    processLinks,
    processRequest,
    ...links
  } = rule;
  const [allow] = [links.allow, links.deny, links.text].map((patterns) => matcherOf(patterns, where));
  const allowsFiles = (links.denyExtensions ?? links.tags ?? links.attrs) !== undefined;
  const linksOn = (response: CrawlResponse): Link[] =>
    response.links(links).filter(({ url }) => allowsFiles || !isFileLink(url, allow));
  return { callback, onError, data, follow, processLinks, processRequest, linksOn };
}

function requestFor(
  context: PatternContext<RuleStep>,
  rule: Rule,
  step: RuleStep,
  url: string,
  page: CrawlResponse,
): CrawlRequest | undefined {
  const { callback, onError, follow, processRequest } = rule;
  const original = context.follow(url, { onError, data: mergeData(context.data, rule.data) });
  const request = processRequest
    ? checkProcessedRequest(processRequest(original, page), 'rules()')
    : original;
  if (!request || request.callback !== undefined) return request;
  if (typeof callback === 'string') findCallback(context.run.spider, callback);
  return callback && !follow
    ? context.routeToCallback(callback, request, step)
    : context.routeBack(request, step);
}

async function* applyRules(
  context: PatternContext<RuleStep>,
  rules: readonly CompiledRule[],
  page: CrawlResponse,
): AsyncGenerator<CrawlRequest> {
  // Rules run in order, and a link belongs to the first rule that matches it.
  const matchedUrls = new Set<string>();
  for (const [index, rule] of rules.entries()) {
    const step: RuleStep = { pattern: 'rules', rule: index };
    const found = rule.linksOn(page).filter(({ url }) => !matchedUrls.has(withoutFragment(url)));
    const links = rule.processLinks ? await rule.processLinks(found, page) : found;
    requireArgument('rules()', 'from "processLinks"', links, linkList);
    for (const link of links) {
      const url = rule.processLinks ? page.urljoin(link.url) : link.url;
      matchedUrls.add(withoutFragment(url));
      try {
        const request = requestFor(context, rule, step, url, page);
        if (request) yield request;
      } catch (thrown) {
        if (isConfigError(thrown)) throw thrown;
        reportSkipped(`the link ${url}`, thrown, context.response, context.run);
      }
    }
  }
}

export function rulesCallback(given: readonly Rule[], options: RulesOptions = {}): Callback {
  requireArgument('rules()', 'a list of rules', given, is.arrayOf(is.object));
  checkOptions('rules()', options, { start: callbackRef });
  const rules = given.map(compile);
  return (response, run) => {
    const context = new PatternContext<RuleStep>('rules', response, run);
    const step = context.step ?? { pattern: 'rules' };
    const rule = step.rule === undefined ? undefined : ruleAt(rules, step.rule, 'rules()');
    const callback: CallbackRef | undefined = rule ? rule.callback : options.start;
    const outputs = callback === undefined ? undefined : context.call(callback, step);
    return outputsThenRequests(outputs, () =>
      rule?.follow === false ? [] : applyRules(context, rules, context.userResponse(step)),
    );
  };
}
