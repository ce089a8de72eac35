import { existsSync, readdirSync, rmSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, join, sep } from 'node:path';
import { PLACEHOLDER } from '../targets.js';

/** What placeholders stand for. Those that are left out stay in the path. */
export type Values = Partial<Record<string, string | number>>;

export function fill(template: string, values: Values): string {
  return template.replace(PLACEHOLDER, (whole, name: string, digits = '0') => {
    const value = values[name];
    if (value === undefined) return whole;
    if (typeof value === 'number') return String(value).padStart(Number(digits), '0');
    return value.replace(/[^\p{L}\p{N}_.-]|^\.+/gu, '_');
  });
}

/** UTC, without the colons that Windows forbids. */
export function timeNow(): string {
  return new Date().toISOString().slice(0, 19).replaceAll(':', '-');
}

export function workerName(number: number): string {
  return `${hostname()}-${number}`;
}

/** The path up to the end of the first name that holds a placeholder. */
function firstVariable(template: string): string {
  const at = template.search(PLACEHOLDER);
  const end = at < 0 ? -1 : template.indexOf(sep, at);
  return end < 0 ? template : template.slice(0, end);
}

/** One lock for all the files of an absolute path with `{time}` and `{batch}` left in it. */
export function lockPathOf(template: string): string {
  const folder = dirname(firstVariable(template));
  return join(
    folder,
    `.${template
      .slice(folder.length)
      .replace(/^[\\/]/, '')
      .replace(/[\\/:]/g, '_')}.lock`,
  );
}

/** The highest number among the files of an absolute path with only `{batch}` left in it; 0 if there are none. */
export function lastBatch(template: string): number {
  const entry = firstVariable(template);
  if (!existsSync(dirname(entry))) return 0;
  const skip = basename(entry).search(PLACEHOLDER);
  let last = 0;
  for (const name of readdirSync(dirname(entry))) {
    const digits = /^\d{1,15}/.exec(name.slice(skip))?.[0] ?? '';
    // Digits may also follow the placeholder.
    for (let length = 1; length <= digits.length; length++) {
      const batch = Number(digits.slice(0, length));
      if (batch > last && existsSync(fill(template, { batch }))) last = batch;
    }
  }
  return last;
}

/** Removes the unbroken series of batches from `first` on: backwards, so that a kill leaves it unbroken. */
export function removeBatches(pathOf: (batch: number) => string, first: number): void {
  let batch = first;
  while (existsSync(pathOf(batch))) batch++;
  while (--batch >= first) rmSync(pathOf(batch));
}
