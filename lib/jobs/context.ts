import type { Log } from '../base/log.js';
import type { Stats } from '../base/stats.js';
import type { HostLimits } from '../contracts/host-limits.js';
import type { Reporter } from '../contracts/reporter.js';
import type { Settings, Spider } from '../model/callback.js';

/** What a job needs from its run. */
export interface JobContext {
  readonly spider: Spider;
  readonly options: Readonly<Settings>;
  readonly log: Log;
  readonly stats: Stats;
  readonly reporter: Reporter;
  readonly limits: HostLimits;
  /** Aborted when the run is cancelled or fails, and when it has closed. */
  readonly signal: AbortSignal;
  /** Ends the run at once with a stream error. */
  fail(error: Error): void;
  /** Asks for a checkpoint now instead of after the interval. */
  checkpointSoon(): void;
}
