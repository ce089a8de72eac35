// Runs the outside test sets, which stay outside the project: npm run conformance -- ../shared/cases
// Every other file here is a suite, whose default export takes that folder and says whether it passed.
import { existsSync, readdirSync } from 'node:fs';
import { resolve } from 'node:path';

const [folder, ...only] = process.argv.slice(2);
if (folder === undefined || !existsSync(folder)) {
  console.error('Usage: npm run conformance -- <folder of cases> [start of a suite name...]');
  process.exit(2);
}

const suites = readdirSync(import.meta.dirname)
  .filter((name) => name.endsWith('.js') && name !== 'run.js' && !name.endsWith('.test.js'))
  .filter((name) => only.length === 0 || only.some((start) => name.startsWith(start)));
const failed = [];
for (const name of suites) {
  try {
    const { default: suite } = await import(`./${name}`);
    if (!(await suite(resolve(folder)))) failed.push(name);
  } catch (error) {
    console.error(error);
    failed.push(name);
  }
}
console.log(
  failed.length > 0 ? `Failed: ${failed.join(', ')}` : `Passed: ${suites.join(', ') || 'no suite'}`,
);
process.exitCode = failed.length > 0 || suites.length === 0 ? 1 : 0;
