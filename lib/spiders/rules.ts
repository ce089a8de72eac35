import { type Check, check, checkOptions, is } from '../base/check.js';
import { withoutFragment } from '../base/url.js';
import type { Callback, ErrorCallback } from '../model/callback.js';
import { DropRequest } from '../model/outcomes.js';
import { REDIRECT_RULES } from '../model/redirect-rules.js';
import type { CrawlRequest } from '../model/request.js';
import type { RequestData } from '../model/request-init.js';
import type { CrawlResponse } from '../model/response.js';
import { findCallback } from '../model/spider.js';
import { adviseOnLinkOption, LINK_OPTIONS, type Link, type LinkOptions } from '../select/links.js';
import { checkProcessedRequest, isConfigError, matcherOf, requireArgument, ruleAt } from './arguments.js';
import { dropFileLink, isFileLink } from './file-links.js';
import { outputsThenRequests, reportSkipped } from './following.js';
import { type CallbackRef, callbackRef, mergeData, PatternContext } from './pattern-context.js';
import { RuleRedirects, type RuleStep, type UrlRule, urlRuleOf } from './rule-redirects.js';

/** Which links to follow, and what to do with their pages. */
export interface Rule extends LinkOptions {
  /**
   * Handles each page that the rule leads to: a function, or a key of the spider's `callbacks`.
   * @default undefined
   */
  callback?: string | Callback;
  /**
   * Handles the failures of this rule's requests.
   * @default the spider's `onError`
   */
  onError?: string | ErrorCallback;
  /**
   * Data for this rule's requests. It is merged over the data of the page that has the link.
   * @default undefined
   */
  data?: RequestData;
  /**
   * Whether to apply the rules to this rule's pages too.
   * @default true if the rule has no callback, or else false
   */
  follow?: boolean;
  /**
   * Filters or changes the links that the rule has found on a page.
   * @default undefined
   */
  processLinks?: (links: Link[], response: CrawlResponse) => Iterable<Link> | PromiseLike<Iterable<Link>>;
  /**
   * Returns the request, changed with `request.with(…)` if needed, or returns nothing to skip it.
   * @default undefined
   */
  processRequest?: (
    request: CrawlRequest,
    response: CrawlResponse,
  ) => CrawlRequest | undefined | null | false;
}

/** The second argument of `rules()`. */
export interface RulesOptions {
  /**
   * Handles the pages that no rule has led to, such as the start page.
   * @default undefined
   */
  start?: string | Callback;
}

const SIGN_OUT_TEXT = /^(?:(?:log|sign)[ -]?(?:out|off)|abmelden|se déconnecter|déconnexion|cerrar sesión)$/i;

interface CompiledRule extends Rule {
  urls: UrlRule;
  linksOn(response: CrawlResponse): Link[];
  /** Whether the rule leaves out a link for its extension. */
  skipsFile(url: string): boolean;
  hasAllow: boolean;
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
  checkOptions(where, rule, ruleChecks, { advise: adviseOnLinkOption });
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
  const linksOn = (response: CrawlResponse): Link[] => response.links(links);
  const skipsFile = (url: string): boolean => !allowsFiles && isFileLink(url, allow);
  const directCallback = typeof callback === 'string' && !follow ? callback : undefined;
  const urls = urlRuleOf(links, directCallback, (processLinks ?? processRequest) !== undefined);
  return {
    callback,
    onError,
    data,
    follow,
    processLinks,
    processRequest,
    linksOn,
    skipsFile,
    hasAllow: !!allow,
    urls,
  };
}

function requestFor(
  context: PatternContext<RuleStep>,
  rule: Rule,
  step: RuleStep,
  { url, text }: Pick<Link, 'url' | 'text'>,
  page: CrawlResponse,
): CrawlRequest | undefined {
  const { callback, onError, follow, processRequest } = rule;
  const bulk = SIGN_OUT_TEXT.test(text) ? 'sign-out' : 'link';
  const original = context.follow(url, { bulk, onError, data: mergeData(context.data, rule.data) });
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
  /** The links that were left out for their extension, and whether an `allow` matched them. */
  const files = new Map<string, boolean>();
  for (const [index, rule] of rules.entries()) {
    const step: RuleStep = { pattern: 'rules', rule: index };
    const found: Link[] = [];
    for (const link of rule.linksOn(page)) {
      const url = withoutFragment(link.url);
      if (matchedUrls.has(url)) continue;
      if (rule.skipsFile(link.url)) files.set(url, rule.hasAllow || files.get(url) === true);
      else found.push(link);
    }
    const links = rule.processLinks ? await rule.processLinks(found, page) : found;
    requireArgument('rules()', 'from "processLinks"', links, linkList);
    for (const link of links) {
      const url = rule.processLinks ? page.urljoin(link.url) : link.url;
      matchedUrls.add(withoutFragment(url));
      try {
        const request = requestFor(context, rule, step, { url, text: link.text }, page);
        if (request) yield request;
      } catch (thrown) {
        if (isConfigError(thrown)) throw thrown;
        reportSkipped(`the link ${url}`, thrown, context.response, context.run);
      }
    }
  }
  for (const [url, isAllowed] of files)
    if (!matchedUrls.has(url)) dropFileLink(context.follow(url), isAllowed, context.run);
}

/** The context with the rule that the page's own URL is due, which a redirect may have changed. */
function afterRedirect(
  context: PatternContext<RuleStep>,
  rules: readonly CompiledRule[],
  redirects: RuleRedirects,
  hasStartCallback: boolean,
): PatternContext<RuleStep> {
  const { url, request } = context.response;
  const own = context.step?.rule;
  // A start request that is not deduplicated has not taken the page from its own link.
  if (own === undefined && (hasStartCallback || request.method !== 'GET' || !request.dedupe)) return context;
  const due =
    own === undefined ? redirects.dueAfterStart(request.url, url) : redirects.dueRule(own, request.url, url);
  if (due === 'denied') throw new DropRequest('denied');
  if (due === undefined || due === own) return context;
  const restarted = context.restart({ pattern: 'rules', rule: due });
  restarted.data = mergeData(restarted.data, rules[due]?.data);
  return restarted;
}

export function rulesCallback(given: readonly Rule[], options: RulesOptions = {}): Callback {
  requireArgument('rules()', 'a list of rules', given, is.arrayOf(is.object));
  checkOptions('rules()', options, { start: callbackRef });
  const rules = given.map(compile);
  const redirects = new RuleRedirects(rules.map(({ urls }) => urls));
  const handle: Callback = (response, run) => {
    let context = new PatternContext<RuleStep>('rules', response, run);
    const isStart = context.step?.rule === undefined;
    if (response.redirects.length > 0)
      context = afterRedirect(context, rules, redirects, options.start !== undefined);
    const step = context.step ?? { pattern: 'rules' };
    const rule = step.rule === undefined ? undefined : ruleAt(rules, step.rule, 'rules()');
    const callback: CallbackRef | undefined = rule ? rule.callback : options.start;
    const outputs = callback === undefined ? undefined : context.call(callback, step);
    return outputsThenRequests(outputs, () =>
      rule?.follow === false && !isStart ? [] : applyRules(context, rules, context.userResponse(step)),
    );
  };
  return Object.assign(handle, { [REDIRECT_RULES]: redirects });
}
