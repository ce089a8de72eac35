import { Counter, Gauge, Registry } from 'prom-client';
import type { Tally } from '../base/stats.js';
import type { HostStatus } from '../contracts/host-limits.js';
import type { RunContext } from '../core/context.js';
import type { Recorder } from './recorder.js';
import { type Clean, createClean } from './secrets.js';
import { stagesOf } from './stages.js';

/** How many values one label takes in a whole run, so that a crawl cannot flood Prometheus with series. */
const MAX_LABEL_VALUES = 30;
const MAX_LABEL_LENGTH = 100;
/** How many hosts are read for one scrape. The paused ones come first. */
const MAX_HOSTS = 1000;

type Values = readonly (readonly [label: string, value: number | undefined])[];

/** A name that ends in `_total` is a counter, and any other is a gauge. */
type Metric =
  [name: string, help: string, value: number] | [name: string, help: string, values: Values, label: string];

function metricsOf(context: RunContext, recorder: Recorder): Metric[] {
  const { stats, fieldShares, limits } = context;
  const { queued, open, downloading, heldBytes } = context.run.progress();
  const hosts = context.hosts(MAX_HOSTS);
  const byHost = (pick: (host: HostStatus) => number | undefined): Values =>
    hosts.map((host) => [host.host, pick(host)]);
  const of = (tally: Tally): Values => Object.entries(tally);
  const errors: Values = Object.entries(stats.errorsByCode).map(([code, { count }]) => [code, count]);
  const waits: Values = stagesOf(context, recorder.recent().waits).map(({ name, share }) => [name, share]);
  const fields: Values = fieldShares.list().map(({ name, share }) => [name, share]);
  const latencies = byHost(({ latency }) => latency && latency / 1000);
  return [
    ['requests_total', 'Requests sent, with retries and redirects.', stats.requests],
    ['responses_total', 'Responses received.', of(stats.responsesByStatus), 'status'],
    ['received_bytes_total', 'Body bytes as they came over the network.', stats.bytes],
    ['pages_total', 'Responses that reached their callback.', stats.pages],
    [
      'failed_requests_total',
      'Requests that failed after all retries, or whose callback threw.',
      stats.failed,
    ],
    ['retries_total', 'Requests that were tried again.', of(stats.retriesByReason), 'reason'],
    ['drops_total', 'Requests and responses that were left out.', of(stats.dropsByReason), 'reason'],
    ['items_total', 'Items that the callbacks yielded.', stats.items],
    ['item_drops_total', 'Items that a stage dropped.', of(stats.itemDropsByReason), 'reason'],
    ['errors_total', 'Errors that did not end the run.', errors, 'code'],
    ['missing', 'Failures that no retry has repaired.', of({ ...stats.missing }), 'kind'],
    ['queued_requests', 'Requests that wait in the frontier.', queued],
    ['open_requests', 'Requests between the source and the end of their callback.', open],
    ['downloading_requests', 'Requests that are being downloaded.', downloading],
    ['held_bytes', 'The size of the bodies inside the pipeline.', heldBytes],
    ['peak_memory_bytes', 'The most memory that the process has held.', stats.peakMemory],
    ['elapsed_seconds', 'How long the crawl has been running.', stats.elapsed / 1000],
    ['paused', '1 while the whole crawl is paused.', Number(limits.suspensions.ofCrawl !== undefined)],
    ['paused_hosts', 'Hosts that are paused.', hosts.filter(({ paused }) => paused !== undefined).length],
    [
      'stage_wait_ratio',
      'The share of the last seconds in which the crawl waited for a stage.',
      waits,
      'stage',
    ],
    ['field_filled_ratio', 'The share of the items in which a field is filled.', fields, 'field'],
    ['host_queued_requests', 'Requests that wait for a host.', byHost((host) => host.queued), 'host'],
    ['host_open_requests', 'Requests that are under way to a host.', byHost((host) => host.open), 'host'],
    ['host_latency_seconds', 'The recent mean time from a request to its headers.', latencies, 'host'],
    ['custom', 'What stats.count() has counted.', of(stats.counters), 'name'],
  ];
}

/** Writes a run's figures in Prometheus's text format. */
export class Metrics {
  readonly contentType: string = Registry.PROMETHEUS_CONTENT_TYPE;
  readonly #context: RunContext;
  readonly #recorder: Recorder;
  readonly #clean: Clean;
  /** For each metric, the label of each value that has one. The first values keep theirs for the whole run. */
  readonly #labels: Map<string, Map<string, string>> = new Map();

  constructor(context: RunContext, recorder: Recorder) {
    this.#context = context;
    this.#recorder = recorder;
    this.#clean = createClean(context.options);
  }

  text(): Promise<string> {
    const registry = new Registry();
    registry.setDefaultLabels({ spider: this.#clean(this.#context.spider.name, MAX_LABEL_LENGTH) });
    for (const [name, help, values, label = ''] of metricsOf(this.#context, this.#recorder)) {
      const isCounter = name.endsWith('_total');
      const config = {
        name: `silkline_${name}`,
        help,
        labelNames: label ? [label] : [],
        registers: [registry],
      };
      const metric = isCounter ? new Counter(config) : new Gauge(config);
      if (typeof values === 'number') metric.inc(values);
      else {
        for (const [key, value] of values) {
          // Counts add up, so those past the limit share one label. A sum of shares or latencies would mean nothing.
          const text = this.#labelFor(name, key) ?? (isCounter ? 'other' : undefined);
          if (text !== undefined && Number.isFinite(value)) metric.inc({ [label]: text }, value);
        }
      }
    }
    return registry.metrics();
  }

  #labelFor(metric: string, key: string): string | undefined {
    const labels = this.#labels.get(metric) ?? new Map<string, string>();
    this.#labels.set(metric, labels);
    if (!labels.has(key) && labels.size < MAX_LABEL_VALUES)
      labels.set(key, this.#clean(key, MAX_LABEL_LENGTH));
    return labels.get(key);
  }
}
