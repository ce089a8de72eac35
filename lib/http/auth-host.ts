import { hostOf, parseUrl } from '../base/url.js';
import { fingerprintOfText } from '../model/fingerprint.js';
import { CrawlRequest } from '../model/request.js';
import type { DownloadContext } from './context.js';

/** The host and port of the first entry of a `start` that is a URL or a plain list. */
function firstListedHost(start: unknown): string | undefined {
  const first = [start].flat().find((entry) => typeof entry !== 'string' || entry.trim() !== '');
  if (first instanceof CrawlRequest) return new URL(first.url).host;
  return typeof first === 'string' || first instanceof URL ? parseUrl(String(first))?.host : undefined;
}

/** Whether the user's code has fetched this URL by itself, as an `open` hook does. */
function isOwnFetch({ lineage, url }: CrawlRequest): boolean {
  return lineage?.role === 'side' && lineage.referrer === undefined && !url.endsWith('/robots.txt');
}

/**
 * Finds the host that gets the run's `auth` when that names none: the host and port of the crawl's first request.
 *
 * A job folder records it. Without a record, as on Redis and in a folder of an earlier version, the first request of
 * this process may be a link to any site. The host is then taken from `start`.
 */
export class AuthHost {
  readonly #context: DownloadContext;
  #host: string | undefined;
  #isFirstRequest = true;

  constructor(context: DownloadContext) {
    this.#context = context;
  }

  /** Undefined while it is not known. No host gets the password until then. */
  get host(): string | undefined {
    return this.#host;
  }

  /** Call it with each request until `host` is known. */
  async consider(request: CrawlRequest): Promise<void> {
    const { jobRef, spider, reporter } = this.#context;
    const job = jobRef.current;
    const table = job.table<string>('run');
    const { host } = new URL(request.url);
    const mayHaveHistory = job.resumed || job.sharedLimits !== undefined;
    const beginsCrawl = this.#isFirstRequest && (!mayHaveHistory || isOwnFetch(request));
    this.#isFirstRequest = false;
    let found = table.get('authHost') ?? (beginsCrawl ? host : firstListedHost(spider.start));
    // The claim makes all the workers of a job choose the same host.
    if (found === undefined && this.#isStartHost(request)) {
      if (await job.frontier.claim(fingerprintOfText('auth host'), fingerprintOfText(host))) found = host;
    }
    this.#host ??= found;
    if (this.#host !== undefined) table.set('authHost', this.#host);
    else {
      const message = `The "auth" credentials are not sent to ${host}, because "auth" has no "host" and the job has not recorded which host they are for. Add "host" to "auth".`;
      reporter.warnOnce('auth host', message);
    }
  }

  /** Whether the request goes to the host of its start request, and no other start host is known. */
  #isStartHost({ url, lineage, overrides }: CrawlRequest): boolean {
    const { jobRef, spider } = this.#context;
    const hostname = hostOf(url);
    if (lineage?.root !== hostname || overrides?.crossedOrigin) return false;
    if (lineage.referrer !== undefined && parseUrl(lineage.referrer)?.host !== new URL(url).host)
      return false;
    if (!jobRef.current.resumed) return true;
    for (const [named] of jobRef.current.table('named').entries())
      if (named !== hostname && named !== '') return false;
    return (spider.allowedDomains?.length ?? 0) <= 1;
  }
}
