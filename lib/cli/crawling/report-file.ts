import { contextOf } from '../../core/context.js';
import type { Run } from '../../index.js';
import { recordReport } from '../../status/report.js';
import { reportFailure, usageError } from '../terminal/failure.js';
import { writableFile } from './stats-file.js';

/**
 * Records a run that has not started yet, and returns the function that writes its report. If the process exits before
 * that is called, as after a second Ctrl-C, the report is written then.
 */
export function reportFile(path: string, run: Run): (failed: boolean, error: unknown) => void {
  // Without this, `--report spider.ts` would replace the spider.
  if (!/\.html?$/i.test(path))
    throw usageError(`--report takes the name of an .html file, but got "${path}".`);
  const write = writableFile(path, 'the report');
  const report = recordReport(contextOf(run));
  const finish = (verdict: Parameters<typeof report>[0]): void => {
    process.off('exit', onExit);
    try {
      write(report(verdict));
    } catch (error) {
      // Throwing would hide the crawl's summary, and its own error.
      reportFailure(error);
    }
  };
  const onExit = (): void => finish({ exiting: true });
  process.on('exit', onExit);
  return (failed, error) => finish({ failed, error });
}
