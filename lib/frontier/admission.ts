import { tally } from '../base/stats.js';
import { hostOf, isHttp } from '../base/url.js';
import { fingerprintOf, fingerprintOfText } from '../model/fingerprint.js';
import { isNewGroup, type NewGroup } from '../model/group.js';
import { CrawlRequest, type Lineage } from '../model/request.js';
import type { Run } from '../model/run.js';
import { findCallback } from '../model/spider.js';
import type { Groups } from './groups.js';
import { RecentKeys } from './recent-keys.js';
import type { Scope } from './scope.js';

/** What a request inherits from the callback that yields it. */
export interface Parent {
  readonly lineage: Lineage;
  readonly session: string | undefined;
  /** The leased request whose callback it is, or the id of the group whose `onDone` it is. */
  readonly origin?: CrawlRequest | string;
}

function firstRequest(given: CrawlRequest | NewGroup | undefined): CrawlRequest | undefined {
  return isNewGroup(given) ? firstRequest(given.members[0]) : given;
}

function inherit(given: CrawlRequest, parent: Parent): CrawlRequest {
  if (given.lineage === parent.lineage && !given.ungrouped) return given;
  const group = given.ungrouped ? undefined : parent.lineage.group;
  // A request that another response made, such as a fetched one, keeps that as its referrer.
  const own = given.lineage?.role === 'followed' && !given.ticket ? given.lineage : parent.lineage;
  const lineage =
    own.group === group && own.role === 'followed' ? own : { ...own, role: 'followed' as const, group };
  const session = given.session ?? parent.session;
  return new CrawlRequest(given.url, { ...given, lineage, session, retried: 0, ticket: undefined });
}

/** The way into the frontier. It never blocks. */
export class Admission {
  readonly #run: Run;
  readonly #scope: Scope;
  readonly #groups: Groups;
  readonly #keys: RecentKeys = new RecentKeys();
  #startLineage: Lineage | undefined;
  #starts = 0;

  constructor(run: Run, scope: Scope, groups: Groups) {
    this.#run = run;
    this.#scope = scope;
    this.#groups = groups;
  }

  /** Takes what a callback has yielded. Throws if it names no callback or the job cannot store it. */
  follow(given: CrawlRequest | NewGroup, parent: Parent): void {
    if (isNewGroup(given)) {
      this.#group(given, parent, (member, inner) => this.follow(member, inner));
      return;
    }
    given.used = true;
    if (given.retryReason !== undefined) {
      this.retry(given);
      return;
    }
    const request = inherit(given, parent);
    this.#add(request, request.dedupe ? this.#keys.of(request) : undefined);
  }

  /** Takes an entry of `start`. A resumed job reads `start` again, and knows an entry by its place and content. */
  start(given: CrawlRequest | NewGroup, group?: string): void {
    const first = firstRequest(given);
    const lineage = this.#lineageOfStart(first, group);
    const place = group === undefined && this.#run.job.durable ? `start ${this.#starts++}` : undefined;
    if (isNewGroup(given)) {
      const mark =
        place && `${place} ${Buffer.from(first ? fingerprintOf(first) : '', 'latin1').toString('hex')}`;
      if (mark && this.#run.job.table('start').has(mark)) return;
      this.#group(given, { lineage, session: undefined }, (member, inner) =>
        this.start(member, inner.lineage.group),
      );
      if (mark) this.#run.job.table('start').set(mark, true);
      return;
    }
    const request = new CrawlRequest(given.url, { ...given, lineage, retried: 0, ticket: undefined });
    const replayKey =
      place && !request.dedupe ? fingerprintOfText(`${place} ${fingerprintOf(request)}`) : undefined;
    this.#add(request, request.dedupe ? fingerprintOf(request) : replayKey);
  }

  /** Takes a request's next try, which keeps its lineage and is no duplicate. */
  retry(request: CrawlRequest): void {
    const reason = request.retryReason ?? 'retry';
    this.#add(request, undefined);
    this.#run.stats.countRetry(reason);
    this.#run.log.debug(`Retrying ${request.url} (${reason})`);
    this.#run.events.emit('retry', request, reason);
  }

  /** The frontier had seen this request. */
  duplicate(request: CrawlRequest): void {
    this.countDrop(request, 'duplicate');
    this.#groups.settle(request, 'dropped');
  }

  countDrop(dropped: object, reason: string): void {
    this.#run.stats.drops++;
    tally(this.#run.stats.dropsByReason, reason);
    this.#run.events.emit('drop', dropped, reason);
  }

  #group(
    given: NewGroup,
    parent: Parent,
    add: (member: CrawlRequest | NewGroup, inner: Parent) => void,
  ): void {
    const id = this.#groups.open(given, parent.lineage, parent.session, parent.origin);
    const inner = { ...parent, lineage: { ...parent.lineage, group: id } };
    try {
      for (const member of given.members) add(member, inner);
    } finally {
      this.#groups.leave(id);
    }
  }

  #lineageOfStart(request: CrawlRequest | undefined, group: string | undefined): Lineage {
    // One that `start` made from a page it fetched names no host: the page chose it.
    if (request?.lineage) return { ...request.lineage, role: 'start', depth: 0, group };
    const root = request ? hostOf(request.url) : '';
    if (this.#startLineage?.root !== root || this.#startLineage.group !== group) {
      this.#startLineage = { role: 'start', depth: 0, root, group };
      this.#scope.name(root);
    }
    return this.#startLineage;
  }

  #add(request: CrawlRequest, key: string | undefined): void {
    const { spider, job, log } = this.#run;
    findCallback(spider, request.callback);
    if (request.onError !== undefined) findCallback(spider, request.onError);
    const { role } = request.lineage as Lineage;
    const reason = this.#reasonToDrop(request);
    this.#groups.admit(request);
    if (reason !== undefined) {
      if (role === 'start')
        log.warn(`The start URL ${request.url} is outside allowedDomains, and was not fetched.`);
      this.countDrop(request, reason);
      this.#groups.settle(request, 'dropped');
      return;
    }
    try {
      job.frontier.add(request, key);
    } catch (error) {
      this.#groups.settle(request, undefined);
      throw error;
    }
  }

  #reasonToDrop(request: CrawlRequest): string | undefined {
    const { maxDepth, maxUrlLength } = this.#run.options;
    if (!this.#scope.allows(request.url, request)) return 'offsite';
    if (request.lineage?.role === 'start') return undefined;
    if (!isHttp(request.url)) return 'scheme';
    if (request.depth > maxDepth) return 'depth';
    return request.url.length > maxUrlLength ? 'url-length' : undefined;
  }
}
