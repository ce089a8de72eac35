import { domainOf, hostOf, isWithin } from '../base/url.js';
import type { JobRef } from '../contracts/job.js';
import type { Settings, Spider } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';

/** Which hosts a run may visit, and which of them the user has named. */
export class Scope {
  #hasResponses = false;
  readonly #allowed: ReadonlySet<string>;
  /** The hosts named before the job opened. Later ones go to a table of the job, since there may be millions. */
  readonly #listed: Set<string> = new Set();
  readonly #jobRef: JobRef;
  /** The start of the last URL that was let through, up to its path. Most links stay on their site. */
  #lastAllowed: string | undefined;
  #last: string | undefined;
  readonly #offsite: boolean;

  constructor({ spider, options, jobRef }: { spider: Spider; options: Settings; jobRef: JobRef }) {
    this.#jobRef = jobRef;
    this.#allowed = new Set(spider.allowedDomains?.map((text) => domainOf(text) as string));
    this.#offsite = options.offsite;
  }

  /** Whether any response has arrived. From then on, a URL that is fetched may have been chosen by a page. */
  get hasResponses(): boolean {
    return this.#hasResponses;
  }

  noteResponse(): void {
    this.#hasResponses = true;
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

  /** Records that the user named this host. Only such hosts get the run's credentials, and may have private addresses. */
  name(host: string): void {
    if (host === this.#last || this.isNamed(host)) return;
    this.#last = host;
    const job = this.#jobRef.ifOpen;
    if (job) job.table('named').set(host, true);
    else this.#listed.add(host);
  }

  isNamed(host: string): boolean {
    if (host === this.#last || this.#listed.has(host) || isWithin(host, this.#allowed)) return true;
    return this.#jobRef.ifOpen?.table('named').has(host) ?? false;
  }
}
