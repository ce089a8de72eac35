import type { ConcurrentTransform } from '../base/concurrent.js';
import type { Admission } from '../frontier/admission.js';
import type { Groups } from '../frontier/groups.js';
import type { HostGates } from '../frontier/host-gates.js';
import type { Ledger } from '../frontier/ledger.js';
import type { Scope } from '../frontier/scope.js';
import type { Downloader } from '../model/downloader.js';
import type { Run } from '../model/run.js';

import { checkRun, WORKINGS } from '../model/stage.js';

/** What the source and the first stages of one run share. */
export interface Workings {
  readonly run: Run;
  readonly scope: Scope;
  readonly gates: HostGates;
  readonly groups: Groups;
  readonly admission: Admission;
  readonly ledger: Ledger;
  readonly downloader: Downloader;
  /** Has the source look, in the next turn of the event loop, at whether it can do more. */
  readonly wake: () => void;
  download?: ConcurrentTransform<never, unknown>;
  callbacks?: ConcurrentTransform<never, unknown>;
  /** The callbacks that are running, each with words for a message. */
  readonly running: Set<{ readonly label: string }>;
  /** How many `fetch` calls are under way. */
  fetching: number;
  /** The timers of those who have long waited for the stages to run empty. They do not keep the process alive. */
  readonly looks: Set<NodeJS.Timeout>;
  /** Why the source hands out no more. */
  stopReason?: string;
  /** Set once no callback's output is wanted any more. */
  cutOff?: boolean;
  /** How many pages and items this process may still take. */
  readonly allowance: { pages: number; items: number };
  /** Whether the source ended because nothing was left. */
  complete?: boolean;
  /** Fails the run once everything else is done. */
  lateError?: Error;
}

export function workingsOf(run: Run, stage: string): Workings {
  checkRun(run, stage);
  return (run as Run & { [WORKINGS]: Workings })[WORKINGS];
}
