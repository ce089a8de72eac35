import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import type { Log } from '../base/log.js';
import type { Stats } from '../base/stats.js';
import type { Downloader } from '../contracts/downloader.js';
import type { EventBus } from '../contracts/events.js';
import type { HostStatus } from '../contracts/host-limits.js';
import type { Job, JobRef } from '../contracts/job.js';
import type { Reporter } from '../contracts/reporter.js';
import type { Admission } from '../frontier/admission.js';
import type { Groups } from '../frontier/groups.js';
import type { HostLimiters } from '../frontier/host-limiters.js';
import type { OpenRequests } from '../frontier/open-requests.js';
import type { Scope } from '../frontier/scope.js';
import type { Run, Settings, Spider } from '../model/callback.js';
import type { CrawlRequest, RequestOverrides } from '../model/request.js';
import type { Attachments } from './attachments.js';
import type { Delivery } from './delivery.js';
import type { Failures } from './failures.js';
import type { FieldShares } from './field-shares.js';
import type { Lifecycle } from './lifecycle.js';
import type { RunPhase } from './phase.js';
import type { Quota } from './quota.js';
import type { RunningCallbacks } from './running-callbacks.js';

/** The key under which a run keeps its context. It is registered, so that two copies of the package agree. */
export const CONTEXT: unique symbol = Symbol.for('silkline.context');

/**
 * The inside of one run, for the built-in stages. It has no state of its own: each part owns its state, and other
 * code changes that only through the part's methods. `createContext` builds it.
 */
export interface RunContext {
  /** The public object, which the user's code gets. */
  readonly run: Run;
  readonly spider: Spider;
  readonly options: Readonly<Settings>;
  readonly log: Log;
  readonly stats: Stats;
  readonly events: EventBus;
  readonly reporter: Reporter;
  readonly failures: Failures;
  readonly delivery: Delivery;
  readonly fieldShares: FieldShares;
  readonly phase: RunPhase;
  /** Aborted when the run is cancelled or fails, and when it has closed. */
  readonly signal: AbortSignal;
  readonly jobRef: JobRef;
  /** Short for `jobRef.current`. */
  readonly job: Job;
  readonly limits: HostLimiters;
  readonly scope: Scope;
  readonly groups: Groups;
  readonly admission: Admission;
  readonly openRequests: OpenRequests;
  readonly quota: Quota;
  readonly running: RunningCallbacks;
  readonly downloader: Downloader;
  readonly attachments: Attachments;
  readonly lifecycle: Lifecycle;
  /** At most `limit` of the hosts in use: the paused ones first, then the slowed ones, then the busiest. */
  hosts(limit: number): HostStatus[];
  /** Makes the source check, in the next turn of the event loop, whether it can hand out more or can end. */
  wake(): void;
  /** The run's options with the request's overrides. */
  optionsFor(request: CrawlRequest): Readonly<Settings & RequestOverrides>;
  /** Ends the run at once with a stream error. */
  fail(error: Error): void;
}

function hasContext(run: unknown): run is { [CONTEXT]: () => RunContext } {
  return typeof run === 'object' && run !== null && CONTEXT in run;
}

/** The context of a run. Throws, naming `caller`, if the user has passed something else. */
export function contextOf(run: Run, caller = 'contextOf'): RunContext {
  if (hasContext(run)) return run[CONTEXT]();
  const message = `${caller}() takes a run as its first argument, from createRun(spider) or crawl(spider).run, but got ${describe(run)}.`;
  throw new SilklineError('INVALID_RUN', message);
}
