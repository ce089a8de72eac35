import type { SilklineError } from '../../base/error.js';
import { type Warn, warnOnceTo, warnWithoutRun } from '../../base/warn.js';
import { ReusedObjects } from './reused-objects.js';

/** A run keeps its `Warnings` under this key. */
export const WARNINGS: unique symbol = Symbol.for('silkline.warnings');

/** How the checks for likely mistakes reach a run's log. Each thread of a run has its own. */
export interface Warnings {
  readonly warn: Warn;
  /** Logs and counts an error that no code of the user's is waiting for. */
  report(error: SilklineError): void;
  readonly reused: ReusedObjects;
}

export function createWarnings(show: Warn, report: Warnings['report']): Warnings {
  const warn = warnOnceTo(show);
  return { warn, report, reused: new ReusedObjects(warn) };
}

export function warningsOf(run: object): Warnings;
export function warningsOf(run: object | undefined): Warnings | undefined;
export function warningsOf(run: object | undefined): Warnings | undefined {
  return (run as { [WARNINGS]?: Warnings } | undefined)?.[WARNINGS];
}

/** The `Warn` of a run, or the one for code without a run. */
export function warnOf(run: object | undefined): Warn {
  return warningsOf(run)?.warn ?? warnWithoutRun;
}
