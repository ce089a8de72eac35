import { domainOf, hostOf, isWithin } from '../base/url.js';
import type { Settings } from '../model/options.js';
import type { CrawlRequest } from '../model/request.js';
import type { Spider } from '../model/spider.js';

/** Which hosts a run may visit, and which of them the user has named. */
export class Scope {
  /** Whether any page has arrived, after which a URL may be the choice of a page. */
  answered = false;
  readonly #allowed: ReadonlySet<string>;
  readonly #started: Set<string> = new Set();
  readonly #offsite: boolean;

  constructor(spider: Spider, options: Settings) {
    this.#allowed = new Set(spider.allowedDomains?.map((text) => domainOf(text) as string));
    this.#offsite = options.offsite;
  }

  allows(url: string, request: CrawlRequest): boolean {
    if (this.#allowed.size === 0 || (request.overrides?.offsite ?? this.#offsite)) return true;
    const host = hostOf(url);
    return host === '' || isWithin(host, this.#allowed);
  }

  name(host: string): void {
    this.#started.add(host);
  }

  isNamed(host: string): boolean {
    return this.#started.has(host) || isWithin(host, this.#allowed);
  }
}
