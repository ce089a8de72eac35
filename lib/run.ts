import { setMaxListeners } from 'node:events';
import { messageOf } from './base/error.js';
import { Events } from './base/events.js';
import { createLog } from './base/log.js';
import { Stats } from './base/stats.js';
import { coalesced } from './base/timer.js';
import { Admission } from './frontier/admission.js';
import { Groups } from './frontier/groups.js';
import { HostGates } from './frontier/host-gates.js';
import { Ledger } from './frontier/ledger.js';
import { Scope } from './frontier/scope.js';
import { createDownloader } from './http/downloader.js';
import { settingsFrom } from './model/merge-options.js';
import type { Options } from './model/options.js';
import type { Run, RunEvents } from './model/run.js';
import { checkSpider, type Spider } from './model/spider.js';
import { WORKINGS } from './model/stage.js';
import { resumeCategories } from './spiders/patterns.js';
import { progressOf, untilQuiet } from './stages/backlog.js';
import { fetchAside, roomFor } from './stages/exchange.js';
import { Lifecycle } from './stages/lifecycle.js';
import { createReporter } from './stages/reporter.js';
import { Source } from './stages/source.js';
import { checkStart } from './stages/start-reader.js';
import type { Workings } from './stages/workings.js';

/** Makes the run that a pipeline's stages share. Nothing happens until `run.source` is read. */
export function createRun(spider: Spider, given?: Options): Run {
  checkSpider(spider);
  const options = settingsFrom(spider.options, given);
  const log = createLog(options, spider.name);
  const events = new Events<RunEvents>((name, thrown) =>
    log.error(`A "${name}" listener threw: ${messageOf(thrown)}`),
  );
  const wake = coalesced(() => {
    source.advance();
    lifecycle.stalls.check();
    lifecycle.checkpoints.schedule();
  });

  // The parts need each other, so these two are filled in as the parts are made.
  const workings = {
    wake,
    running: new Set(),
    fetching: 0,
    looks: new Set(),
    allowance: { pages: options.maxPages, items: options.maxItems },
  } as Workings;
  const run = { [WORKINGS]: workings } as unknown as Run;

  const lifecycle = new Lifecycle(workings);
  const scope = new Scope(run, spider, options);
  const gates = new HostGates(options, wake);
  const groups = new Groups(run);
  const { parts, controller } = lifecycle;
  setMaxListeners(0, controller.signal);

  const members: Omit<Run, 'source' | 'job'> = {
    spider,
    options,
    args: options.args,
    log,
    state: {},
    stats: new Stats(),
    closed: lifecycle.closed,
    signal: controller.signal,
    events,
    limits: gates,
    ...createReporter(workings),
    on: (name, listener) => events.on(name, listener),
    fetch: (target, init) => lifecycle.openJob().then(() => fetchAside(workings, target, init)),
    idle: () => source.whenIdle().then(async () => void (await untilQuiet(workings, parts))),
    stop(reason = 'stopped'): void {
      workings.stopReason ??= reason;
      lifecycle.job?.stopping?.();
      gates.stop();
      wake();
    },
    session: (name) => workings.downloader.session(name),
    attach: (part) => lifecycle.attach(part),
    join: (part) => lifecycle.join(part),
    progress: () => progressOf(workings, parts),
    optionsFor: ({ overrides }) => (overrides ? { ...options, ...overrides } : options),
    allows: (url, request) => scope.allows(url, request),
    isNamed: (host) => scope.isNamed(host),
    roomFor: (request, bytes) => roomFor(workings, request, bytes),
    fail: (error) => void lifecycle.abort(error, true),
    checkpointSoon: () => lifecycle.checkpoints.soon(),
  };
  Object.defineProperty(Object.assign(run, members), 'job', { get: () => lifecycle.job });

  const admission = new Admission(run, scope, groups);
  Object.assign(workings, {
    run,
    scope,
    gates,
    groups,
    admission,
    ledger: new Ledger(run, gates, groups, wake),
  });
  checkStart(workings);
  events.on('open', resumeCategories);
  const source = new Source(workings, () => lifecycle.open());
  Object.assign(workings, { downloader: createDownloader(run) });
  return Object.assign(run, { source });
}
