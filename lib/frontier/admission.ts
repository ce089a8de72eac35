import type { Log } from '../base/log.js';
import type { Stats } from '../base/stats.js';
import { hostOf, isHttp } from '../base/url.js';
import type { EventBus } from '../contracts/events.js';
import type { JobRef } from '../contracts/job.js';
import type { Reporter } from '../contracts/reporter.js';
import type { NewGroup, Settings, Spider } from '../model/callback.js';
import type { Fingerprint } from '../model/fingerprint.js';
import { fingerprintOf, fingerprintOfText } from '../model/fingerprint.js';
import { isNewGroup } from '../model/group.js';
import type { Lineage } from '../model/lineage.js';
import { checkRequest } from '../model/mistakes/requests.js';
import type { ReuseWatch } from '../model/mistakes/reused-objects.js';
import type { Warnings } from '../model/mistakes/warnings.js';
import { CrawlRequest, NO_DATA } from '../model/request.js';
import { findCallback } from '../model/spider.js';
import { DepthTracker } from './depth-tracker.js';
import type { Groups } from './groups.js';
import { type Keys, RequestKeys } from './request-keys.js';
import type { Scope } from './scope.js';
import { TrapDetector } from './traps/trap-detector.js';

/** What a request inherits from the callback that yields it. */
export interface Parent {
  readonly lineage: Lineage;
  readonly session: string | undefined;
  /** The leased request whose callback it is, or the id of the group whose `onDone` it is. */
  readonly origin?: CrawlRequest | string;
}

interface Parts {
  readonly spider: Spider;
  readonly options: Settings;
  readonly log: Log;
  readonly stats: Stats;
  readonly events: EventBus;
  readonly reporter: Reporter;
  readonly warnings: Warnings;
  readonly jobRef: JobRef;
  readonly scope: Scope;
  readonly groups: Groups;
  skipsSignOut(request: CrawlRequest): boolean;
}

function firstRequest(given: CrawlRequest | NewGroup | undefined): CrawlRequest | undefined {
  return isNewGroup(given) ? firstRequest(given.members[0]) : given;
}

function inherit(given: CrawlRequest, parent: Parent): CrawlRequest {
  if (given.lineage === parent.lineage && !given.ungrouped) return given;
  const group = given.ungrouped ? undefined : parent.lineage.group;
  // A request that another response made, such as a fetched one, keeps that as its referrer.
  const own = given.lineage?.role === 'followed' && !given.openRequest ? given.lineage : parent.lineage;
  const lineage =
    own.group === group && own.role === 'followed' ? own : { ...own, role: 'followed' as const, group };
  const session = given.session ?? parent.session;
  return new CrawlRequest(given.url, { ...given, lineage, session, retried: 0, openRequest: undefined });
}

/** Decides which requests enter the frontier, and adds them. It never blocks. */
export class Admission {
  readonly #parts: Parts;
  readonly #keys: RequestKeys;
  readonly #traps: TrapDetector;
  /** Only a run with `maxDepth` has one. */
  readonly #depths: DepthTracker | undefined;
  #startLineage: Lineage | undefined;
  #starts = 0;
  #watchStart: ReuseWatch | undefined;

  constructor(parts: Parts) {
    const { options, reporter } = parts;
    this.#parts = parts;
    this.#keys = new RequestKeys(options);
    this.#traps = new TrapDetector(options, reporter);
    if (options.maxDepth === 0 || options.maxDepth === Infinity) return;
    this.#depths = new DepthTracker({
      ...parts,
      keys: this.#keys,
      readmit: (request, key) => this.#add(request, request.dedupe ? this.#keys.of(request) : { key }),
    });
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
    const inherited = inherit(given, parent);
    const request = this.#depths?.placed(inherited, parent.origin) ?? inherited;
    const reason = this.#add(request, request.dedupe ? this.#keys.of(request) : undefined);
    this.#depths?.admitted(request, reason, parent.origin);
  }

  /** Takes an entry of `start`. A resumed job reads `start` again, and recognises an entry by its position and content. */
  start(given: CrawlRequest | NewGroup, group?: string): void {
    this.#watchStart ??= this.#parts.warnings.reused.watch('The spider\'s "start"');
    if (given.data !== NO_DATA) this.#watchStart?.(given.data, 'data');
    const first = firstRequest(given);
    const lineage = this.#lineageOfStart(first, group);
    const position =
      group === undefined && this.#parts.jobRef.current.durable ? `start ${this.#starts++}` : undefined;
    if (isNewGroup(given)) {
      const mark =
        position && `${position} ${Buffer.from(first ? fingerprintOf(first) : '', 'latin1').toString('hex')}`;
      if (mark && this.#parts.jobRef.current.table('start').has(mark)) return;
      this.#group(given, { lineage, session: undefined }, (member, inner) =>
        this.start(member, inner.lineage.group),
      );
      if (mark) this.#parts.jobRef.current.table('start').set(mark, true);
      return;
    }
    const request = new CrawlRequest(given.url, { ...given, lineage, retried: 0, openRequest: undefined });
    const replayKey =
      position && !request.dedupe ? fingerprintOfText(`${position} ${fingerprintOf(request)}`) : undefined;
    const keys = request.dedupe ? this.#keys.compute(request) : undefined;
    const entry = this.#depths?.identified(request, replayKey && btoa(replayKey)) ?? request;
    const reason = this.#add(entry, replayKey ? { key: replayKey } : keys);
    this.#depths?.admitted(entry, reason);
  }

  /** `start` has been read to its end. */
  endStart(): void {
    this.#depths?.endStart();
  }

  /** Takes a request's next try, which keeps its lineage and is not checked for duplicates. */
  retry(request: CrawlRequest): void {
    const reason = request.retryReason ?? 'retry';
    this.#add(request, undefined);
    this.#parts.stats.countRetry(reason);
    this.#parts.log.debug(`Retrying ${request.url} (${reason})`);
    this.#parts.events.emit('retry', request, reason);
  }

  /** The frontier had seen this request. */
  duplicate(request: CrawlRequest): void {
    const hasSessionId = this.#keys.sawSessionId && this.#keys.of(request).hasSessionId;
    const reason = hasSessionId ? this.#traps.dropped('session-id', request.url) : 'duplicate';
    this.#parts.reporter.countDrop(request, reason);
    this.#parts.groups.settle(request, 'dropped');
  }

  /** The fingerprint by which the request is recognised as a duplicate. */
  keyOf(request: CrawlRequest): Fingerprint {
    return this.#keys.of(request).key;
  }

  /** An open request is being redirected to the page with this fingerprint. */
  redirected(request: CrawlRequest, key: Fingerprint): void {
    this.#depths?.redirected(request, key);
  }

  #group(
    given: NewGroup,
    parent: Parent,
    add: (member: CrawlRequest | NewGroup, inner: Parent) => void,
  ): void {
    const id = this.#parts.groups.open(given, parent.lineage, parent.session, parent.origin);
    const inner = { ...parent, lineage: { ...parent.lineage, group: id } };
    try {
      for (const member of given.members) add(member, inner);
    } finally {
      this.#parts.groups.leave(id);
    }
  }

  #lineageOfStart(request: CrawlRequest | undefined, group: string | undefined): Lineage {
    // If `start` made the request from a page that it fetched, the page chose the host, so it does not count as named.
    if (request?.lineage) return { ...request.lineage, role: 'start', depth: 0, group };
    const root = request ? hostOf(request.url) : '';
    if (this.#startLineage?.root !== root || this.#startLineage.group !== group) {
      this.#startLineage = { role: 'start', depth: 0, root, group };
      this.#parts.scope.name(root);
    }
    return this.#startLineage;
  }

  /** Returns the reason if the request is dropped before it reaches the frontier. */
  #add(request: CrawlRequest, keys: Pick<Keys, 'key' | 'exact'> | undefined): string | undefined {
    const { spider, jobRef, log } = this.#parts;
    findCallback(spider, request.callback);
    if (request.onError !== undefined) findCallback(spider, request.onError);
    checkRequest(request, this.#parts.warnings.warn);
    const { role } = request.lineage as Lineage;
    const reason = this.#reasonToDrop(request);
    this.#parts.groups.admit(request);
    if (reason !== undefined) {
      if (role === 'start')
        log.warn(
          `The start URL ${request.url} is outside allowedDomains, and was not fetched. Add its host to allowedDomains.`,
        );
      this.#parts.reporter.countDrop(request, reason);
      this.#parts.groups.settle(request, 'dropped');
      return reason;
    }
    try {
      jobRef.current.frontier.add(request, keys?.key, keys?.exact);
      return undefined;
    } catch (error) {
      this.#parts.groups.settle(request, undefined);
      throw error;
    }
  }

  #reasonToDrop(request: CrawlRequest): string | undefined {
    const { maxDepth, maxUrlLength } = this.#parts.options;
    if (!this.#parts.scope.allows(request.url, request)) return 'offsite';
    if (request.lineage?.role === 'start') return undefined;
    if (!isHttp(request.url)) return 'scheme';
    if (request.bulk && this.#parts.skipsSignOut(request)) return 'sign-out';
    if (request.depth > maxDepth) return 'depth';
    if (request.url.length > maxUrlLength) return 'url-length';
    return request.retryReason === undefined ? this.#traps.trapOf(request) : undefined;
  }
}
