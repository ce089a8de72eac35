import { type Check, check, checkOptions, is } from '../base/check.js';
import { withoutFragment } from '../base/url.js';
import type { Callback, ErrorCallback } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';
import type { RequestData } from '../model/request-init.js';
import type { CrawlResponse } from '../model/response.js';
import { findCallback } from '../model/spider.js';
import { LINK_OPTIONS, type Link, type LinkOptions } from '../select/links.js';
import { isSlip, matcherOf, processed, requireArgument, ruleAt } from './arguments.js';
import { isFileLink } from './file-links.js';
import { mergeData, type Target, target, Visit } from './route.js';
import { andThen, skip } from './walk.js';

/** Which links to follow, and what to do with their pages. */
export interface Rule extends LinkOptions {
  /** Gets each page: a function, or a key of the spider's `callbacks`. */
  callback?: string | Callback;
  /** Gets the failures of this rule's requests. */
  onError?: string | ErrorCallback;
  /** Laid over the data of the page that has the link. */
  data?: RequestData;
  /** Whether the rules apply to this rule's pages too. By default only where there is no callback. */
  follow?: boolean;
  /** Filters or changes the links that the rule has found on a page. */
  processLinks?: (links: Link[], response: CrawlResponse) => Iterable<Link> | PromiseLike<Iterable<Link>>;
  /** Changes a request with `request.with(…)`, or leaves it out by returning nothing. */
  processRequest?: (
    request: CrawlRequest,
    response: CrawlResponse,
  ) => CrawlRequest | undefined | null | false;
}

/** What `rules()` takes beside the rules. */
export interface RulesOptions {
  /** Gets the pages that no rule has led to, such as the start page. */
  start?: string | Callback;
}

interface RuleStep {
  pattern: 'rules';
  /** Absent on a start page. */
  rule?: number;
}

interface Compiled extends Rule {
  linksOn(response: CrawlResponse): Link[];
}

const ruleChecks: Record<keyof Rule, Check> = {
  ...LINK_OPTIONS,
  callback: target,
  onError: target,
  data: is.anything,
  follow: is.boolean,
  processLinks: is.function,
  processRequest: is.function,
};

const linkList: Check = check('a list of links', (value) => Symbol.iterator in Object(value));

function compile(rule: Rule, index: number): Compiled {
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
  const takesFiles = (links.denyExtensions ?? links.tags ?? links.attrs) !== undefined;
  const linksOn = (response: CrawlResponse): Link[] =>
    response.links(links).filter(({ url }) => takesFiles || !isFileLink(url, allow));
  return { callback, onError, data, follow, processLinks, processRequest, linksOn };
}

function requestFor(
  visit: Visit<RuleStep>,
  rule: Rule,
  step: RuleStep,
  url: string,
  page: CrawlResponse,
): CrawlRequest | undefined {
  const { callback, onError, follow, processRequest } = rule;
  const plain = visit.follow(url, { onError, data: mergeData(visit.data, rule.data) });
  const request = processRequest ? processed(processRequest(plain, page), 'rules()') : plain;
  if (!request || request.callback !== undefined) return request;
  if (typeof callback === 'string') findCallback(visit.run.spider, callback);
  return callback && !follow ? visit.toward(callback, request, step) : visit.back(request, step);
}

async function* applyRules(
  visit: Visit<RuleStep>,
  rules: readonly Compiled[],
  page: CrawlResponse,
): AsyncGenerator<CrawlRequest> {
  const taken = new Set<string>();
  for (const [index, rule] of rules.entries()) {
    const step: RuleStep = { pattern: 'rules', rule: index };
    const found = rule.linksOn(page).filter(({ url }) => !taken.has(withoutFragment(url)));
    const links = rule.processLinks ? await rule.processLinks(found, page) : found;
    requireArgument('rules()', 'from "processLinks"', links, linkList);
    for (const link of links) {
      const url = rule.processLinks ? page.urljoin(link.url) : link.url;
      taken.add(withoutFragment(url));
      try {
        const request = requestFor(visit, rule, step, url, page);
        if (request) yield request;
      } catch (thrown) {
        if (isSlip(thrown)) throw thrown;
        skip(`the link ${url}`, thrown, visit.response, visit.run);
      }
    }
  }
}

export function rulesCallback(given: readonly Rule[], options: RulesOptions = {}): Callback {
  requireArgument('rules()', 'a list of rules', given, is.arrayOf(is.object));
  checkOptions('rules()', options, { start: target });
  const rules = given.map(compile);
  return (response, run) => {
    const visit = new Visit<RuleStep>('rules', response, run);
    const step = visit.step ?? { pattern: 'rules' };
    const rule = step.rule === undefined ? undefined : ruleAt(rules, step.rule, 'rules()');
    const callback: Target | undefined = rule ? rule.callback : options.start;
    const outputs = callback === undefined ? undefined : visit.call(callback, step);
    return andThen(outputs, () => (rule?.follow === false ? [] : applyRules(visit, rules, visit.view(step))));
  };
}
