import { codeOf, messageOf } from '../base/error.js';
import type { Missing, Tally } from '../base/stats.js';
import type { HostStatus } from '../contracts/host-limits.js';
import type { RunContext } from '../core/context.js';
import type { Rates } from './history.js';
import { MAX_NAME_LENGTH, previewOf } from './item-preview.js';
import type { ErrorExample, Recorder } from './recorder.js';
import { type Clean, createClean } from './secrets.js';
import { type StageView, stagesOf } from './stages.js';

const MAX_HOSTS = 20;
const MAX_ERROR_KINDS = 12;
const MAX_FIELDS = 30;
const MAX_COUNTS = 8;

export type State = 'running' | 'paused' | 'stopping' | 'finished' | 'incomplete' | 'stopped' | 'failed';

/** The first rows of a longer list. */
export interface Rows<Row> {
  rows: Row[];
  hasMore: boolean;
}

/** What the command line knows about the end of a crawl, beyond the run's own state. */
export interface Verdict {
  failed?: boolean;
  error?: unknown;
  /** The process is exiting before the run has closed. */
  exiting?: boolean;
}

/** All that the view shows. Every text in it has been through `Clean`, and the view sees nothing else of the run. */
export interface Snapshot {
  spider: string;
  state: State;
  ended: boolean;
  /** Why the run is paused, was stopped or has failed. */
  reason: string | undefined;
  time: Date;
  elapsed: number;
  totals: Record<'pages' | 'items' | 'errors' | 'queued' | 'bytes' | 'peakMemory', number>;
  missing: Missing;
  /** `rates`, `busy` and the stages' shares cover the last seconds, or the whole run once it has ended. */
  rates: Rates;
  busy: number;
  stages: StageView[];
  history: Rates[];
  hosts: Rows<HostStatus>;
  errors: Rows<{ code: string; count: number; examples: ErrorExample[] }>;
  fields: Rows<{ name: string; share: number; emptyAt: string | undefined }>;
  /** The newest first. */
  items: Map<string, string>[];
  counts: [title: string, counts: Rows<[name: string, count: number]>][];
}

function firstRows<From, Row>(all: readonly From[], limit: number, toRow: (from: From) => Row): Rows<Row> {
  return { rows: all.slice(0, limit).map(toRow), hasMore: all.length > limit };
}

function stateOf({ phase, stats, limits }: RunContext, verdict: Verdict): [State, reason?: string] {
  const error = verdict.error ?? phase.error;
  if (error) return ['failed', [codeOf(error), messageOf(error)].filter(Boolean).join(': ')];
  if (verdict.failed) return ['failed'];
  if (phase.name === 'closed') {
    if (stats.finishReason !== 'finished') return ['stopped', stats.finishReason];
    return [stats.complete ? 'finished' : 'incomplete'];
  }
  if (verdict.exiting) return ['stopped', 'The process exited before the crawl had closed.'];
  if (phase.reason !== 'finished') return ['stopping', phase.reason];
  const { ofCrawl } = limits.suspensions;
  return ofCrawl === undefined ? ['running'] : ['paused', ofCrawl];
}

function errorsOf({ stats }: RunContext, recorder: Recorder, clean: Clean): Snapshot['errors'] {
  const kinds = Object.entries(stats.errorsByCode).sort(([, a], [, b]) => b.count - a.count);
  return firstRows(kinds, MAX_ERROR_KINDS, ([code, first]) => ({
    code: clean(code, MAX_NAME_LENGTH),
    count: first.count,
    // Of an earlier run of the job, only the first error is known.
    examples: (recorder.errors.get(code) ?? [first])
      .map(({ message, url }) => ({ message: clean(message), url: url && clean(url) }))
      .reverse(),
  }));
}

function countsOf({ stats }: RunContext, clean: Clean): Snapshot['counts'] {
  const tallies: Record<string, Tally> = {
    Responses: stats.responsesByStatus,
    Retries: stats.retriesByReason,
    'Left out': stats.dropsByReason,
    'Items dropped': stats.itemDropsByReason,
    Counters: stats.counters,
  };
  return Object.entries(tallies).map(([title, tally]) => {
    const largestFirst = Object.entries(tally).sort(([, a], [, b]) => b - a);
    return [
      title,
      firstRows(largestFirst, MAX_COUNTS, ([name, count]) => [clean(name, MAX_NAME_LENGTH), count]),
    ];
  });
}

/** The run at this moment. */
export function snapshotOf(context: RunContext, recorder: Recorder, verdict: Verdict = {}): Snapshot {
  const { stats, phase, fieldShares } = context;
  const { pages, items, errors, bytes, peakMemory } = stats;
  const clean = createClean(context.options);
  const [state, reason] = stateOf(context, verdict);
  const ended = phase.name === 'closed' || verdict.exiting === true;
  const { rates, busy, waits } = ended ? recorder.whole() : recorder.recent();
  return {
    spider: clean(context.spider.name, MAX_NAME_LENGTH),
    state,
    ended,
    reason: reason && clean(reason, 1000),
    time: new Date(),
    elapsed: stats.elapsed,
    totals: { pages, items, errors, bytes, peakMemory, queued: context.run.progress().queued },
    missing: stats.missing,
    rates,
    busy,
    stages: stagesOf(context, waits).map((stage) => ({ ...stage, name: clean(stage.name, MAX_NAME_LENGTH) })),
    history: recorder.rates(),
    hosts: firstRows(context.hosts(MAX_HOSTS + 1), MAX_HOSTS, (host) => ({
      ...host,
      host: clean(host.host),
      paused: host.paused && clean(host.paused),
    })),
    errors: errorsOf(context, recorder, clean),
    fields: firstRows(fieldShares.list(), MAX_FIELDS, ({ name, share, emptyAt }) => ({
      name: clean(name, MAX_NAME_LENGTH),
      share,
      emptyAt: emptyAt && clean(emptyAt),
    })),
    items: recorder.items.map((item) => previewOf(item, clean)).reverse(),
    counts: countsOf(context, clean),
  };
}
