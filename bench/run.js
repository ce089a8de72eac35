// Times Silkline and its peers on the same crawls.
//   npm run bench -- [--runs 5] [--peer-runs 3] [--sites shop,store,markdown] [--only silkline,bare] [--chart file.svg]
import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { chart } from './support/chart.js';
import { allContenders, contentContenders } from './support/contenders.js';
import { measure, shown, spread } from './support/measure.js';
import { serveSite } from './support/sites.js';

const { values: flags } = parseArgs({
  options: {
    runs: { type: 'string', default: '5' },
    'peer-runs': { type: 'string', default: '3' },
    sites: { type: 'string', default: 'postgresql,python,shop,store,markdown' },
    only: { type: 'string' },
    chart: { type: 'string' },
  },
});

function chosenFrom(all) {
  const chosen = Object.entries(all).flatMap(([name, contender]) =>
    !flags.only || flags.only.split(',').includes(name) ? contender : [],
  );
  for (const { label, missing } of chosen) if (missing) console.log(`${label} is missing: ${missing}`);
  return chosen.filter(({ missing }) => !missing);
}

function pagesIn(output, urlsOnly) {
  const pages = output
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  return pages
    .map(({ url, title, links, fields }) =>
      urlsOnly ? url : JSON.stringify([url, title || '', links, fields ?? []]),
    )
    .sort();
}

/** A time counts only if its output is the same as the first contender's. Throws at the first difference. */
function checkOutput(output, reference, { urlsOnly, listsAllLinks }) {
  const [given, expected] = [output, reference].map((each) => pagesIn(each, urlsOnly));
  const known = new Set(expected);
  const pages = listsAllLinks ? given.filter((url) => known.has(url)) : given;
  const at = [...pages, undefined].findIndex((page, index) => page !== expected[index]);
  if (at < 0) return;
  throw new Error(
    `it gave ${pages.length} pages for ${expected.length}, and ${pages[at]} for ${expected[at]}`,
  );
}

async function benchmark(name) {
  const { url, fields, env, stop } = await serveSite(name === 'markdown' ? 'postgresql' : name);
  const contenders = chosenFrom(name === 'markdown' ? contentContenders : allContenders)
    .filter(({ noFields }) => !(fields && noFields))
    .map((contender) => ({ ...contender, runs: [] }));
  // Not timed: it fills the page cache and sets the expected output.
  const reference = (await measure(contenders[0].command(url, fields), env)).output;
  for (let round = 0; round < Number(flags.runs); round++) {
    for (const contender of contenders) {
      const { label, peer, seconds, command, runs } = contender;
      if (contender.failed || (peer && round >= Number(flags['peer-runs']))) continue;
      try {
        const { output, ...figures } = await measure(command(url, fields), env, seconds);
        checkOutput(output, reference, contender);
        runs.push(figures);
      } catch (error) {
        if (label.startsWith('Silkline')) throw error;
        console.log(`A run of ${label} on ${name} does not count: ${error.message}`);
        // A contender that fails its first two runs is left out.
        contender.failed = round > 0 && runs.length === 0;
      }
    }
  }
  stop();
  const rows = contenders
    .filter(({ runs }) => runs.length > 0)
    .map(({ label, runs }) => {
      const [wall, cpu, memory] = ['wall', 'cpu', 'memory'].map((figure) => spread(runs, figure));
      return { label, wall, cpu, memory };
    });
  return { title: `${name} (${pagesIn(reference).length.toLocaleString('en')} pages)`, rows };
}

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}. Median (least–most).`);
const panels = [];
for (const site of flags.sites.split(',')) {
  const { title, rows } = panels[panels.push(await benchmark(site)) - 1];
  console.log(
    `\n| ${title} | Wall s | CPU s | Peak MB | × ${rows[0].label} |\n| --- | --- | --- | --- | --- |`,
  );
  for (const { label, wall, cpu, memory } of rows) {
    const ratio = (wall.median / rows[0].wall.median).toFixed(2);
    console.log(`| ${label} | ${shown(wall, 2)} | ${shown(cpu, 2)} | ${shown(memory, 0)} | ${ratio} |`);
  }
}
if (flags.chart) writeFileSync(flags.chart, chart(panels));
