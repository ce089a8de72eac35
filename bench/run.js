// Times Silkline and its peers on the same crawls.
//   npm run bench -- [--runs 5] [--peer-runs 3] [--sites postgresql,python,shop] [--only silkline,bare] [--chart file.svg]
import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { chart } from './support/chart.js';
import { allContenders } from './support/contenders.js';
import { measure, shown, spread } from './support/measure.js';
import { serveSite } from './support/sites.js';

const { values: flags } = parseArgs({
  options: {
    runs: { type: 'string', default: '5' },
    'peer-runs': { type: 'string', default: '3' },
    sites: { type: 'string', default: 'postgresql,python,shop' },
    only: { type: 'string' },
    chart: { type: 'string' },
  },
});

const chosen = Object.entries(allContenders).flatMap(([name, contender]) =>
  !flags.only || flags.only.split(',').includes(name) ? contender : [],
);
const contenders = chosen.filter(({ missing }) => !missing);

function pagesIn(output) {
  const pages = output
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  return pages.map(({ url, title, links }) => `${url} ${JSON.stringify(title || '')} ${links}`).sort();
}

/** A time counts only if its output is the same as the first contender's. */
function checkAgreement(label, pages, expected) {
  const at = [...pages, undefined].findIndex((page, index) => page !== expected[index]);
  if (at < 0) return;
  throw new Error(
    `${label} gave ${pages.length} pages for ${expected.length}, and "${pages[at]}" for "${expected[at]}".`,
  );
}

async function benchmark(site) {
  const { url, stop } = await serveSite(site);
  // Not timed: it fills the page cache and sets the expected output.
  const expected = pagesIn((await measure(contenders[0].command(url))).output);
  const runs = contenders.map(() => []);
  for (let round = 0; round < Number(flags.runs); round++) {
    for (const [index, { label, peer, command }] of contenders.entries()) {
      if (peer && round >= Number(flags['peer-runs'])) continue;
      const { output, ...figures } = await measure(command(url));
      checkAgreement(label, pagesIn(output), expected);
      runs[index].push(figures);
    }
  }
  stop();
  const rows = contenders.map(({ label }, index) => {
    const [wall, cpu, memory] = ['wall', 'cpu', 'memory'].map((figure) => spread(runs[index], figure));
    return { label, wall, cpu, memory };
  });
  return { title: `${site} (${expected.length.toLocaleString('en')} pages)`, rows };
}

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}. Median (least–most).`);
for (const { label, missing } of chosen) if (missing) console.log(`${label} is missing: ${missing}`);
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
