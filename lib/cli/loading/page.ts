import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { SilklineError } from '../../base/error.js';
import {
  type CrawlRequest,
  CrawlResponse,
  createRun,
  type Run,
  request,
  requestFromCurl,
  type Spider,
} from '../../index.js';
import { initFor, isCurlCommand } from '../../shell/user-request.js';
import { readSavedPage } from '../../testing/saved-page.js';
import { redirectConsole } from '../terminal/screen.js';
import { type OptionFlags, pageOptionsFor } from './options.js';
import { isUrl, loadSpider } from './spider.js';

export interface PageFlags extends OptionFlags {
  spider?: string;
}

/** The request for a URL, a file or a curl command on the command line. */
export function requestFromArgument(target: string): CrawlRequest {
  if (isCurlCommand(target)) return requestFromCurl(target);
  if (isUrl(target)) return request(target);
  if (statSync(target, { throwIfNoEntry: false })?.isFile()) return request(pathToFileURL(resolve(target)));
  if (!/^[./~]|^[^/]*\.(x?html?|xml|json|csv|txt)$/.test(target)) return request(target);
  throw new SilklineError(
    'FILE_NOT_FOUND',
    `There is no file "${target}". Give an existing file, or a URL that starts with https://.`,
  );
}

/** Fetches one page with the run's downloader, and accepts any status. */
export async function fetchPage(run: Run, target: string): Promise<CrawlResponse> {
  const pageRequest = requestFromArgument(target);
  if (pageRequest.url.startsWith('file:')) {
    if (run.options.render)
      run.log.warn('The file is read without a browser. Only http(s) pages are rendered.');
    return new CrawlResponse(pageRequest, await readSavedPage({ file: fileURLToPath(pageRequest.url) }));
  }
  try {
    return await run.fetch(pageRequest, initFor(run, pageRequest));
  } catch (cause) {
    if (!(cause instanceof SilklineError)) throw cause;
    const message = cause.message.includes(cause.url ?? '')
      ? cause.message
      : `${cause.url}: ${cause.message}`;
    throw new SilklineError(cause.code, message, { cause });
  }
}

/** Calls `use` with a run that has a crawl's options but no job, and closes the run afterwards. */
export async function withRun(
  flags: PageFlags,
  use: (run: Run, spider?: Spider) => Promise<void>,
): Promise<void> {
  redirectConsole();
  const found = flags.spider === undefined ? undefined : await loadSpider(flags.spider);
  const { job: _job, retryFailed: _retryFailed, ...options } = await pageOptionsFor(flags, found);
  const run = createRun({ name: 'shell', ...found?.spider, start: [], options });
  try {
    await use(run, found?.spider);
    if (flags.click && run.stats.counters['optional actions skipped'])
      run.log.warn('A --click found no visible element, and was skipped.');
  } finally {
    run.source.destroy();
    await run.closed;
  }
}
