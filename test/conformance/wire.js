import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { headingAt } from '../http/support/raw-site.js';

/** Rough servers: the crawl must read the heading that Chromium shows. */
export default async function wire(casesFolder) {
  const cases = JSON.parse(readFileSync(join(casesFolder, 'wire.json'), 'utf8'));
  let passed = 0;
  for (const { name, routes, expect } of cases) {
    const found = await headingAt(routes);
    if (found === expect) passed++;
    else console.log(`  ${name}: expected ${JSON.stringify(expect)}, got ${JSON.stringify(found)}`);
  }
  console.log(`wire: ${passed} of ${cases.length} cases`);
  return cases.length > 0 && passed === cases.length;
}
