import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crawl } from 'silkline';
import { keptLog, root } from '../../../support/crawling.js';
import { tempFolder } from '../../../support/programs.js';
import { links } from '../../../support/site.js';

export const pathOf = (url) => new URL(url).pathname;
export const range = (length) => Array.from({ length }, (_, at) => at);
export const pages = (count) => range(count).map((at) => `/${at}`);
export const sorted = (list) => [...list].sort();

/** Pages /0 to /count-1. Each links to its children, its parent and the first page. */
export function tree(count, width = 3) {
  return (req) => {
    const at = Number(req.url.slice(1));
    const children = range(width).map((each) => at * width + each + 1);
    const targets = [0, Math.floor(at / width), ...children].filter((target) => target < count);
    return links(...targets.map((target) => `/${target}`));
  };
}

/** Follows every link, and yields each page's path. */
export function* parse(response) {
  yield { path: pathOf(response.url) };
  yield* response.followAll('a');
}

/** A worker in this process. `done` gives its items. */
export function worker(t, spider, options) {
  const log = keptLog();
  const stream = crawl(
    { name: 'test', parse, ...spider },
    { logTo: log, robots: false, retryDelay: 1, ...options },
  );
  const items = [];
  const done = stream.forEach((item) => void items.push(item)).then(() => items);
  done.catch(() => {});
  t.after(() => {
    stream.destroy();
    return stream.run.closed.catch(() => {});
  });
  return { run: stream.run, stream, items, done, log: log.lines };
}

/** The paths in the items of all the workers, once they have ended. */
export async function pathsFrom(...workers) {
  const items = await Promise.all(workers.map(({ done }) => done));
  return sorted(items.flat().map(({ path }) => path));
}

export function spiderFile(t, source) {
  const file = join(tempFolder(t), 'spider.mjs');
  writeFileSync(file, source.replace("'silkline'", JSON.stringify(import.meta.resolve('silkline'))));
  return file;
}

/** `silkline crawl` in a process of its own. `exited` gives its exit code. */
export function workerProcess(t, ...args) {
  const child = spawn(process.execPath, [join(root, 'dist/cli/main.js'), 'crawl', ...args]);
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) {
    child[name].on('data', (chunk) => {
      output[name] += chunk;
    });
  }
  const exited = once(child, 'close').then(([code]) => code);
  t.after(() => child.kill('SIGKILL'));
  return { child, output, exited };
}
