import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fetchAll } from '../http/support/crawl.js';
import { serve } from '../support/site.js';

/** Google's robots.txt cases: each file is served on loopback, and each URL is crawled or not. */
export default async function robots(casesFolder) {
  const cases = JSON.parse(readFileSync(join(casesFolder, 'robots.json'), 'utf8'));
  const checks = cases.flatMap(({ checks, ...rest }) => checks.map((check) => ({ ...rest, ...check })));
  let file;
  const cleanups = [];
  const routes = { '/robots.txt': (_req, res) => void res.end(file, 'latin1'), '*': 'page' };
  const site = await serve({ after: (action) => cleanups.push(action) }, routes);
  let passed = 0;
  for (const { topic, robots, url, agent, allowed } of checks) {
    file = robots;
    const start = site.url(url.slice(url.indexOf('/', 8)));
    const { responses, stats } = await fetchAll(start, { userAgent: `${agent}/1.0` });
    if (allowed ? responses.length === 1 : stats.dropsByReason.robots === 1) passed++;
    else console.log(`  ${topic}: ${url} should be ${allowed ? 'allowed' : 'forbidden'} for ${agent}`);
  }
  for (const cleanup of cleanups) cleanup();
  console.log(`robots: ${passed} of ${checks.length} checks`);
  return checks.length > 0 && passed === checks.length;
}
