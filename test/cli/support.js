import { spawn } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { serveDemoSite } from '../../dist/cli/demo-site/server.js';
import { execute, ndjsonOf, root } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';

export const main = join(root, 'dist/cli/main.js');

/** Runs the command line to its end. `items` is its stdout read as NDJSON. */
export async function silkline(args, options = {}) {
  const result = await execute(process.execPath, [main, ...args], options);
  return Object.defineProperty(result, 'items', { get: () => ndjsonOf(result.stdout) });
}

/** Starts the command line. `stdout` and `stderr` fill as it writes, and `ended` gives its exit code. */
export function start(t, args, options = {}) {
  const child = spawn(process.execPath, [main, ...args], options);
  const running = { child, stdout: '', stderr: '', ended: new Promise((done) => child.on('close', done)) };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      running[name] += text;
    });
  }
  t.after(() => child.kill('SIGKILL'));
  return running;
}

/** A temporary folder outside any project, holding `files`. */
export function folderWith(t, files = {}) {
  const folder = tempFolder(t);
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** The origin of the demo site, served until the test ends. */
export async function demoSite(t) {
  const { origin, server } = await serveDemoSite();
  t.after(() => server.close().closeAllConnections());
  return origin;
}

/** The source of a spider module with these members. */
export function spider(start, members = 'parse: (response) => ({ url: response.url })') {
  return `export default { name: 'test', start: ${JSON.stringify(start)}, ${members} };\n`;
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: finding them is the point
export const CONTROL = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u202e]/;
/** Sets the window's title, clears the screen in two ways and turns the text around. */
export const HOSTILE = '\x1b]0;owned\x07\x1b[2J\x9b2J\u202e';
