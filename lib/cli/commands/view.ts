import { view } from '../../shell/view.js';
import { fetchPage, type PageFlags, withRun } from '../loading/page.js';
import { print } from '../terminal/text.js';

export function run(url: string, flags: PageFlags): Promise<void> {
  return withRun(flags, async (run) => {
    const response = await fetchPage(run, url);
    if (response.status >= 400) run.log.warn(`${response.url} answered ${response.status}`);
    print(`Opened ${await view(response)}`);
  });
}
