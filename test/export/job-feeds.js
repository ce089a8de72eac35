import { crawl, writeTo } from 'silkline';
import { keptLog } from '../support/crawling.js';
import { until } from '../support/programs.js';
import { serve } from '../support/site.js';

export const PAGES = 12;

/** A site whose answers wait for its `gate`. */
export async function chainSite(t) {
  const site = await serve(t, () => Promise.resolve(site.gate).then(() => 'page'));
  return site;
}

/** The item of page `n`. Columns appear late, and one value spans lines. */
export function itemOf(n) {
  return { n: String(n), text: `a\n"${n}"`, ...(n >= 4 && { late: 'x' }), ...(n >= 8 && { later: 'y' }) };
}

function nextCommit(job) {
  const commit = job.commit.bind(job);
  return new Promise((resolve) => {
    job.commit = () => commit().then(resolve);
  });
}

/**
 * Crawls a chain of pages in a job. With `stop` it stops after that page. With `cancel` it has a checkpoint after
 * that page and is cancelled two items later, so that the closed files hold more than the job knows of.
 */
export async function crawlChain(site, job, targets, { stop, cancel, ...options } = {}) {
  const controller = new AbortController();
  const spider = {
    name: 'chain',
    start: site.url('/0'),
    async *parse(response, run) {
      const n = Number(new URL(response.url).pathname.slice(1));
      yield itemOf(n);
      if (n - 1 === cancel) {
        yield { ...itemOf(8), n: 'uncommitted' };
        await until(() => run.progress().heldAt === 'callbacks');
        controller.abort();
      }
      if (n === stop) run.stop();
      if (n + 1 < PAGES) yield response.follow(`/${n + 1}`);
      if (n === cancel) {
        site.gate = nextCommit(run.job);
        run.checkpointSoon();
      }
    },
    stages: (run) => [writeTo(run, targets, options)],
  };
  const log = keptLog();
  const crawling = crawl(spider, { job, logTo: log, signal: controller.signal }).toArray();
  await crawling.catch((error) => (error.name === 'AbortError' ? undefined : Promise.reject(error)));
  return log.lines;
}
