import { runShell } from '../../shell/shell.js';
import { fetchPage, type PageFlags, withRun } from '../loading/page.js';

export function run(target: string | undefined, flags: PageFlags): Promise<void> {
  return withRun(flags, async (run, spider) => {
    const response = target === undefined ? undefined : await fetchPage(run, target);
    await runShell({ run, response, spider, output: process.stdout });
  });
}
