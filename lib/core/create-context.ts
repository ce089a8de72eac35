import { messageOf } from '../base/error.js';
import { Events } from '../base/events.js';
import { createLog } from '../base/log.js';
import { Stats } from '../base/stats.js';
import { coalesced } from '../base/timer.js';
import type { EventBus } from '../contracts/events.js';
import { Admission } from '../frontier/admission.js';
import { Groups } from '../frontier/groups.js';
import { HostLimiters } from '../frontier/host-limiters.js';
import { OpenRequests } from '../frontier/open-requests.js';
import { Scope } from '../frontier/scope.js';
import { createDownloader } from '../http/downloader.js';
import type { Run, Settings, Spider } from '../model/callback.js';
import { watchFetch } from '../model/mistakes/unawaited.js';
import { createWarnings, WARNINGS, type Warnings } from '../model/mistakes/warnings.js';
import { CrawlRequest } from '../model/request.js';
import { CrawlResponse } from '../model/response.js';
import { Attachments } from './attachments.js';
import { Backlog } from './backlog.js';
import { Checkpoints } from './checkpoints.js';
import { CONTEXT, type RunContext } from './context.js';
import { Delivery } from './delivery.js';
import { prepareExpectations } from './expectations.js';
import { Failures } from './failures.js';
import { FieldShares } from './field-shares.js';
import { JobHolder } from './job-holder.js';
import { Lifecycle } from './lifecycle.js';
import { RunPhase } from './phase.js';
import { progressOf } from './progress.js';
import { Quota } from './quota.js';
import { createReporter } from './reporter.js';
import { RunningCallbacks } from './running-callbacks.js';
import { fetchAside } from './side-requests.js';
import { Source } from './source.js';
import { StallWatch } from './stall-watch.js';

/** `run.drop`: counts the request, response or item, and ends an open request. */
function drop(
  { reporter, openRequests }: Pick<RunContext, 'reporter' | 'openRequests'>,
  dropped: object,
  reason: string,
): undefined {
  const request = dropped instanceof CrawlResponse ? dropped.request : dropped;
  if (!(request instanceof CrawlRequest)) return void reporter.dropItem(dropped, reason);
  request.used = true;
  reporter.countDrop(dropped, reason);
  // While its callback runs, the request must stay open, because the callback may still yield more.
  if (!request.openRequest?.inCallback) openRequests.settle(request.openRequest, 'dropped');
}

/**
 * Builds the parts of a run, each from the parts above it. Only three things refer forward, and nothing calls them before
 * this returns: `wake`, `skipsSignOut`, and the functions that give the public `run` to the user's code.
 */
export function createContext(spider: Spider, options: Settings): RunContext {
  const wake = coalesced(() => {
    source.advance();
    stallWatch.check();
    checkpoints.schedule();
  });
  const getRun = (): Run => run;
  const skipsSignOut = (request: CrawlRequest): boolean => downloader.skipsSignOut(request);

  const log = createLog(options, spider.name);
  const events: EventBus = new Events((name, thrown) =>
    log.error(`A "${name}" listener threw: ${messageOf(thrown)}`),
  );
  const stats = new Stats();
  const state = {};
  const phase = new RunPhase();
  const { signal } = phase;
  const fail = (error: Error): void => phase.fail(error);
  const optionsFor: RunContext['optionsFor'] = ({ overrides }) =>
    overrides ? { ...options, ...overrides } : options;
  const reporter = createReporter({ stats, log, events, signal });
  const warnings = createWarnings(reporter.warnOnce, reporter.report);
  const jobRef = new JobHolder();
  const basics = {
    spider,
    options,
    log,
    events,
    stats,
    phase,
    signal,
    reporter,
    warnings,
    jobRef,
    wake,
    fail,
    optionsFor,
  };

  const limits = new HostLimiters(options, wake);
  const scope = new Scope(basics);
  const groups = new Groups(basics);
  const admission = new Admission({ ...basics, skipsSignOut, scope, groups });
  const openRequests = new OpenRequests({ ...basics, limits, groups });
  const delivery = new Delivery();
  const downloader = createDownloader({
    ...basics,
    admission,
    delivery,
    limits,
    scope,
    waitForBudget: (request, bytes) => openRequests.waitForBudget(request, bytes),
    fetch: (request) => run.fetch(request),
    get run() {
      return run;
    },
  });
  const quota = new Quota(options, phase, jobRef);
  const running = new RunningCallbacks();
  const attachments = new Attachments();
  const failures = new Failures({ ...basics, delivery });
  const parts = {
    ...basics,
    delivery,
    failures,
    fieldShares: new FieldShares(),
    limits,
    scope,
    groups,
    admission,
    openRequests,
    downloader,
    quota,
    running,
    attachments,
  };
  prepareExpectations(parts);

  const backlog = new Backlog(attachments, signal, options.stallTimeout);
  const progress = (): ReturnType<Run['progress']> => progressOf(parts);
  const checkpoints = new Checkpoints({ ...parts, backlog, state });
  const stallWatch = new StallWatch({ ...parts, backlog, progress });
  const lifecycle = new Lifecycle({ ...parts, backlog, checkpoints, stallWatch, state, getRun });
  const source = new Source({ ...parts, lifecycle, getRun });

  const run: Run & { [CONTEXT]: () => RunContext; [WARNINGS]: Warnings } = {
    source,
    spider,
    options,
    args: options.args,
    log,
    state,
    stats,
    closed: lifecycle.closed,
    on: (name, listener) => events.on(name, listener),
    fetch: (target, init) =>
      watchFetch(
        lifecycle.openJob().then(() => fetchAside(parts, run, target, init)),
        warnings,
      ),
    idle: () => source.whenIdle().then(async () => void (await backlog.untilDrained())),
    drop: (dropped, reason = 'dropped') => drop(parts, dropped, reason),
    stop: (reason = 'stopped') => phase.stop(reason),
    session: (name) => downloader.session(name),
    attach: (attachment) => lifecycle.attach(attachment),
    progress,
    [CONTEXT]: () => context,
    [WARNINGS]: warnings,
  };
  const context: RunContext = {
    ...parts,
    lifecycle,
    run,
    hosts: (limit) => limits.list(limit, (host) => jobRef.ifOpen?.frontier.sizeOf?.(host)),
    get job() {
      return jobRef.current;
    },
  };
  return context;
}
