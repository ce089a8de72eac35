import { existsSync, readdirSync, rmSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, join, sep } from 'node:path';
import { PLACEHOLDER } from '../targets.js';

/** The values of placeholders. A placeholder without a value stays in the path. */
export type PlaceholderValues = Partial<Record<string, string | number>>;

export function fillPlaceholders(template: string, values: PlaceholderValues): string {
  return template.replace(PLACEHOLDER, (placeholder, name: string, digits = '0') => {
    const value = values[name];
    if (value === undefined) return placeholder;
    if (typeof value === 'number') return String(value).padStart(Number(digits), '0');
    return value.replace(/[^\p{L}\p{N}_.-]|^\.+/gu, '_');
  });
}

/** Returns the current UTC time without colons, which Windows forbids in file names. */
export function timestamp(): string {
  return new Date().toISOString().slice(0, 19).replaceAll(':', '-');
}

export function workerName(number: number): string {
  return `${hostname()}-${number}`;
}

/** Returns the path up to the end of the first segment that contains a placeholder. */
function throughFirstPlaceholder(template: string): string {
  const index = template.search(PLACEHOLDER);
  const end = index < 0 ? -1 : template.indexOf(sep, index);
  return end < 0 ? template : template.slice(0, end);
}

/**
 * Returns the path of the one lock for all files of `template`, an absolute path that may still contain `{time}` and
 * `{batch}`.
 */
export function lockPathOf(template: string): string {
  const folder = dirname(throughFirstPlaceholder(template));
  return join(
    folder,
    `.${template
      .slice(folder.length)
      .replace(/^[\\/]/, '')
      .replace(/[\\/:]/g, '_')}.lock`,
  );
}

/**
 * Returns the highest existing batch number, or 0. `template` is an absolute path whose only placeholder is `{batch}`.
 */
export function lastBatch(template: string): number {
  const entry = throughFirstPlaceholder(template);
  if (!existsSync(dirname(entry))) return 0;
  const skip = basename(entry).search(PLACEHOLDER);
  let last = 0;
  for (const name of readdirSync(dirname(entry))) {
    const digits = /^\d{1,15}/.exec(name.slice(skip))?.[0] ?? '';
    // The template may have literal digits after the placeholder, so try every prefix of the digits.
    for (let length = 1; length <= digits.length; length++) {
      const batch = Number(digits.slice(0, length));
      if (batch > last && existsSync(fillPlaceholders(template, { batch }))) last = batch;
    }
  }
  return last;
}

/**
 * Deletes the consecutive batch files from `first` on. It deletes the last one first: a kill then leaves no gap, and
 * the next run finds the remaining files.
 */
export function removeBatches(pathOf: (batch: number) => string, first: number): void {
  let batch = first;
  while (existsSync(pathOf(batch))) batch++;
  while (--batch >= first) rmSync(pathOf(batch));
}
