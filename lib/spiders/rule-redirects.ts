import type { RedirectRules } from '../model/redirect-rules.js';
import { CrawlRequest } from '../model/request.js';
import { type LinkOptions, urlFilter } from '../select/links.js';
import { stepsOf, withSteps } from './pattern-context.js';

/** The state that a request of `rules()` carries. */
export interface RuleStep {
  pattern: 'rules';
  /** Absent on a start page. */
  rule?: number;
}

/** What a rule says about a URL that no link has shown. */
export interface UrlRule {
  /** The key of the callback that gets the rule's requests directly, if there is one. */
  readonly directCallback: string | undefined;
  /** Whether the rule has `allow`. */
  readonly namesUrls: boolean;
  /** Whether it takes a URL wherever the link stands. A rule that has only `within` or `text` does not. */
  readonly goesByUrl: boolean;
  takes(url: URL): boolean;
  denies(url: URL): boolean;
}

export function urlRuleOf(
  links: LinkOptions,
  directCallback: string | undefined,
  picksLinks: boolean,
): UrlRule {
  const { deny, denyDomains, denyExtensions, allowDomains } = links;
  const permits = urlFilter({ deny, denyDomains, denyExtensions, allowDomains });
  const namesUrls = links.allow !== undefined;
  const needsLink = picksLinks || (links.within ?? links.text ?? links.tags ?? links.attrs) !== undefined;
  const goesByUrl = namesUrls || !needsLink;
  return { directCallback, namesUrls, goesByUrl, takes: urlFilter(links), denies: (url) => !permits(url) };
}

/** Finds the rule for a page that a redirect has led to, so that it does not matter which link came first. */
export class RuleRedirects implements RedirectRules {
  readonly #rules: readonly UrlRule[];

  constructor(rules: readonly UrlRule[]) {
    this.#rules = rules;
  }

  /** The first rule that takes `target`. Without one, the rule `own` keeps its page, unless it denies the URL. */
  dueRule(own: number, from: string, target: string): number | 'denied' {
    const [asked, url] = [new URL(from), new URL(target)];
    const due = this.#rules.findIndex((rule, at) => {
      if (at === own) return rule.takes(url);
      // An earlier rule that takes both URLs has already passed over this link, so it does not go by the URL alone.
      return rule.goesByUrl && rule.takes(url) && !(at < own && rule.takes(asked));
    });
    const isDenied = this.#rules[own]?.denies(url);
    // Only a rule that asks for the URL with `allow` overrides a `deny`.
    if (isDenied && !this.#rules[due]?.namesUrls) return 'denied';
    return due < 0 ? own : due;
  }

  /** The rule that asks by `allow` for the page where a start request has ended, and not for the start URL. */
  dueAfterStart(from: string, target: string): number | undefined {
    const [asked, url] = [new URL(from), new URL(target)];
    const due = this.#rules.findIndex((rule) => rule.goesByUrl && rule.takes(url));
    return this.#rules[due]?.namesUrls && !this.#rules[due].takes(asked) ? due : undefined;
  }

  denies(request: CrawlRequest, url: string, isOwn: boolean): boolean {
    const [step] = stepsOf(request);
    const routed = step?.pattern === 'rules' ? (step as RuleStep).rule : undefined;
    const own = isOwn ? routed : this.#directRule(request);
    return own !== undefined && this.dueRule(own, request.url, url) === 'denied';
  }

  takeBack(request: CrawlRequest, url: string, name: string): CrawlRequest | undefined {
    const own = this.#directRule(request);
    if (own === undefined || this.dueRule(own, request.url, url) === own) return undefined;
    const step: RuleStep = { pattern: 'rules', rule: own };
    return new CrawlRequest(request.url, {
      ...request,
      callback: name,
      data: withSteps(request.data, [step]),
    });
  }

  /** A request for a named callback carries no step. Its rule is the one that has this callback and takes its URL. */
  #directRule(request: CrawlRequest): number | undefined {
    const { callback, lineage, method, dedupe } = request;
    if (typeof callback !== 'string' || lineage?.role !== 'followed' || method !== 'GET' || !dedupe)
      return undefined;
    if (stepsOf(request).length > 0) return undefined;
    const url = new URL(request.url);
    const at = this.#rules.findIndex((rule) => rule.directCallback === callback && rule.takes(url));
    return at < 0 ? undefined : at;
  }
}
