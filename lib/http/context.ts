import type { Log } from '../base/log.js';
import type { Stats } from '../base/stats.js';
import type { EventBus } from '../contracts/events.js';
import type { HostLimits } from '../contracts/host-limits.js';
import type { JobRef } from '../contracts/job.js';
import type { Reporter } from '../contracts/reporter.js';
import type { Run, Settings, Spider } from '../model/callback.js';
import type { Fingerprint } from '../model/fingerprint.js';
import type { CrawlRequest, RequestOverrides } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';

/** What the downloader and its policies need from the run. */
export interface DownloadContext {
  /** The public object, which a response needs for `fetch` and `retry`. */
  readonly run: Run;
  readonly spider: Spider;
  readonly options: Readonly<Settings>;
  readonly log: Log;
  readonly stats: Stats;
  readonly events: EventBus;
  readonly reporter: Reporter;
  readonly limits: HostLimits;
  readonly jobRef: JobRef;
  /** Aborted when the run is cancelled or fails, and when it has closed. */
  readonly signal: AbortSignal;
  readonly scope: {
    /** Whether `allowedDomains` lets the request go to `url`. */
    allows(url: string, request: CrawlRequest): boolean;
    /** Whether the user named this host, in `start` or `allowedDomains`. */
    isNamed(host: string): boolean;
  };
  readonly admission: {
    /** The fingerprint by which the request is recognised as a duplicate. */
    keyOf(request: CrawlRequest): Fingerprint;
    /** Reports that a request is being redirected to the page with this fingerprint. */
    redirected(request: CrawlRequest, key: Fingerprint): void;
    /** Queues a request's next try, which is not checked for duplicates. */
    retry(request: CrawlRequest): void;
  };
  readonly delivery: {
    /** Reports that some items may exist that no callback will yield. `reason` completes "because …". */
    skipped(gap: { reason: string }): void;
  };
  /** The run's options with the request's overrides. */
  optionsFor(request: CrawlRequest): Readonly<Settings & RequestOverrides>;
  /** Call it when a server has stated a body's length. Gives a promise if reading must wait for the byte budget. */
  waitForBudget(request: CrawlRequest, bytes: number): Promise<void> | undefined;
  /** Sends a side request, as `run.fetch` does. */
  fetch(request: CrawlRequest): Promise<CrawlResponse>;
  readonly phase: {
    /** Hands out no more requests. */
    stop(reason: string): void;
    /** Fails the run with `error` once its stages have drained. */
    failLater(error: Error): void;
  };
  /** Ends the run at once with a stream error. */
  fail(error: Error): void;
}

/** The part that reading a body needs, whether it comes from the network, the cache or a file. */
export type BodyContext = Pick<DownloadContext, 'run' | 'log' | 'signal' | 'optionsFor'>;
