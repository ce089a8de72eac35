import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

// Each folder and each server is cleaned up by a listener of its own.
process.setMaxListeners(0);

/** A folder that is removed when the process ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'silkline-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

const scratch = scratchFolder();

/** The exit code of GNU timeout when the time is up. */
const TIMED_OUT = 124;

/**
 * Runs a whole process under GNU time, with its output in a file. Gives seconds, megabytes and the output. Throws if the
 * process fails, or takes longer than `seconds`.
 */
export async function measure([program, ...args], variables = {}, seconds = 600) {
  const [report, out, err] = ['time', 'out', 'err'].map((name) => join(scratch, name));
  const files = [out, err].map((path) => openSync(path, 'w'));
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/_proxy$/i.test(name)));
  const began = performance.now();
  const limited = ['timeout', String(seconds), program, ...args];
  const child = spawn('/usr/bin/time', ['-f', '%U %S %M', '-o', report, ...limited], {
    stdio: ['ignore', ...files],
    cwd: scratch,
    env: { ...env, ...variables },
  });
  const [code] = await once(child, 'exit');
  const wall = (performance.now() - began) / 1000;
  for (const file of files) closeSync(file);
  if (code === TIMED_OUT) throw new Error(`it did not end within ${seconds} s`);
  if (code !== 0)
    throw new Error(`${args.join(' ')} exited with ${code}:\n${readFileSync(err, 'utf8').slice(-2000)}`);
  const [user, system, kilobytes] = readFileSync(report, 'utf8').split(' ').map(Number);
  return { wall, cpu: user + system, memory: (kilobytes * 1024) / 1e6, output: readFileSync(out, 'utf8') };
}

/** The median of one figure over several runs, with the least and the most. */
export function spread(runs, figure) {
  const values = runs.map((run) => run[figure]).sort((a, b) => a - b);
  const middle = (values.length - 1) / 2;
  return {
    median: (values[Math.floor(middle)] + values[Math.ceil(middle)]) / 2,
    least: values[0],
    most: values.at(-1),
  };
}

export function shown({ median, least, most }, digits) {
  return `${median.toFixed(digits)} (${least.toFixed(digits)}–${most.toFixed(digits)})`;
}
