import { domainOf, hostOf, isWithin } from '../base/url.js';
import type { Settings } from '../model/options.js';
import type { CrawlRequest } from '../model/request.js';
import type { Run } from '../model/run.js';
import type { Spider } from '../model/spider.js';

/** Which hosts a run may visit, and which of them the user has named. */
export class Scope {
  /** Whether any page has arrived, after which a URL may be the choice of a page. */
  answered = false;
  readonly #allowed: ReadonlySet<string>;
  /** The hosts of a `start` that is in memory anyway. Later ones go to the job, since there may be millions. */
  readonly #listed: Set<string> = new Set();
  readonly #run: Run;
  /** The start of the last URL that was let through, up to its path. Most links stay on their site. */
  #lastAllowed: string | undefined;
  #last: string | undefined;
  readonly #offsite: boolean;

  constructor(run: Run, spider: Spider, options: Settings) {
    this.#run = run;
    this.#allowed = new Set(spider.allowedDomains?.map((text) => domainOf(text) as string));
    this.#offsite = options.offsite;
  }

  allows(url: string, request: CrawlRequest): boolean {
    if (this.#allowed.size === 0 || (request.overrides?.offsite ?? this.#offsite)) return true;
    if (this.#lastAllowed !== undefined && url.startsWith(this.#lastAllowed)) return true;
    const host = hostOf(url);
    if (host === '') return true;
    if (!isWithin(host, this.#allowed)) return false;
    this.#lastAllowed = url.slice(0, url.indexOf('/', 8) + 1);
    return true;
  }

  name(host: string): void {
    if (host === this.#last || this.isNamed(host)) return;
    this.#last = host;
    if (this.#run.job) this.#run.job.table('named').set(host, true);
    else this.#listed.add(host);
  }

  isNamed(host: string): boolean {
    if (host === this.#last || this.#listed.has(host) || isWithin(host, this.#allowed)) return true;
    return this.#run.job?.table('named').has(host) ?? false;
  }
}
