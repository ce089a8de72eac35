import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { crawl } from 'silkline';

import { protocolOptions } from './http2-mode.js';
import './programs.js';

export const root = join(import.meta.dirname, '..', '..');

/** A log target that keeps its lines: pass it as `logTo`. */
export function keptLog() {
  const lines = [];
  return { lines, write: (line) => lines.push(line) };
}

/** Crawls to the end. Gives the items, the run, its stats, the errors that it survived and its log's lines. */
export async function crawlAll(spider, options = {}) {
  const log = keptLog();
  const start = process.env.TEST_THREADS ? (await import('./threads-mode.js')).crawlInThreads : crawl;
  const stream = start(
    { name: 'test', ...spider },
    { logTo: log, retryDelay: 1, ...protocolOptions, ...options },
  );
  const errors = [];
  stream.run.on('error', (error) => errors.push(error));
  const items = await stream.toArray();
  return { items, run: stream.run, stats: stream.run.stats, errors, log: log.lines };
}

/** Runs a program to its end, whatever its exit code. */
export function execute(program, args, options = {}) {
  return new Promise((resolve) => {
    const settings = { cwd: root, timeout: 240_000, maxBuffer: 1 << 28, ...options };
    const child = execFile(program, args, settings, (_error, stdout, stderr) =>
      resolve({ code: child.exitCode, signal: child.signalCode, stdout, stderr }),
    );
    child.stdin.end(options.input);
  });
}

/** Runs an ES module's source in a process of its own, where 'silkline' can be imported. */
export function runScript(source, options) {
  return execute(process.execPath, ['--input-type=module', '-e', source], options);
}

/** Runs a TypeScript file, as the README tells users to. */
export function runTypeScript(file, args = [], options = {}) {
  return execute(process.execPath, [join(root, 'node_modules/.bin/jiti'), file, ...args], options);
}

export function ndjsonOf(text) {
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}
