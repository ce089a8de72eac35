import type { RunContext } from '../core/context.js';
import { reportPage } from './page.js';
import { Recorder } from './recorder.js';
import { snapshotOf, type Verdict } from './snapshot.js';

/** Records a run that has not started yet. Returns the function that gives its report. */
export function recordReport(context: RunContext): (verdict: Verdict) => string {
  const recorder = new Recorder(context);
  return (verdict) => reportPage(snapshotOf(context, recorder, verdict));
}
