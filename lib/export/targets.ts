import { statSync } from 'node:fs';
import { normalize } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Check, checkOptions, describe, is, isRecord } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { didYouMeanOneOf } from '../base/nearest.js';
import { redact } from '../base/terminal-text.js';
import type { Loose } from '../model/item.js';
import {
  type CsvOptions,
  FORMATS,
  type FormatName,
  formatChecks,
  type JsonOptions,
  type XmlOptions,
} from './options.js';

/** The options of `writeTo`. A target ignores the options of other formats. */
export interface WriteOptions extends JsonOptions, CsvOptions, XmlOptions {
  /**
   * The output format.
   * @default the format of the file extension, or 'ndjson' for stdout and for a pipe or device without one
   */
  format?: FormatName;
  /**
   * Replaces the target's contents. Otherwise items are appended, and an existing file that cannot be appended to is an
   * error.
   * @default false
   */
  overwrite?: boolean;
  /**
   * Starts a new file after this many items. The path needs a `{batch}`.
   * @default undefined
   */
  batch?: number;
  /**
   * Writes only the items for which this returns a truthy value.
   * @default undefined
   */
  filter?: (item: Loose) => unknown;
}

/**
 * A path, `'-'` for stdout, or the URL of a remote file or a database. Use `{ target, ...options }` to give one target
 * its own options.
 */
export type Target = string | URL | (WriteOptions & { target: string | URL });

/** A validated target, with its format and options resolved. */
export interface FeedTarget {
  kind: 'stdout' | 'pipe' | 'file' | 'remote' | 'database';
  /** The path or URL, with its placeholders not yet filled in. */
  location: string;
  /** The location without its password. It appears in messages, and is the target's key in a job. */
  label: string;
  format: FormatName;
  gzip: boolean;
  options: WriteOptions;
}

export const PLACEHOLDER: RegExp = /\{(\w+)(?::(\d{1,2}))?\}/g;
export const PLACEHOLDERS: readonly string[] = ['name', 'time', 'batch', 'worker'];

const EXTENSIONS: ReadonlyMap<string, FormatName> = new Map([
  ...FORMATS.map((name) => [name, name] as const),
  ['jsonl', 'ndjson'],
  ['jl', 'ndjson'],
  ['tsv', 'csv'],
]);

const checks: Record<string, Check> = Object.assign({}, ...Object.values(formatChecks), {
  format: is.oneOf(...FORMATS),
  overwrite: is.boolean,
  batch: is.positive,
  filter: is.function,
});

function invalid(message: string): SilklineError {
  return new SilklineError('INVALID_TARGET', message);
}

/** Returns whether the path is a pipe or a device, which cannot be read back or truncated. */
function isPipe(path: string): boolean {
  try {
    const stats = statSync(path);
    return !stats.isFile() && !stats.isDirectory();
  } catch {
    return false;
  }
}

function kindOf(location: string): FeedTarget['kind'] {
  if (location === '-' || location === '/dev/stdout') return 'stdout';
  if (/^(postgres(ql)?:\/\/|sqlite:)/i.test(location)) return 'database';
  if (/^(s3|gs|ftps?):\/\//i.test(location)) return 'remote';
  if (!/^[a-z][a-z\d+]+:\/\//i.test(location)) return isPipe(location) ? 'pipe' : 'file';
  throw invalid(
    `Cannot write to ${redact(location)}. A target is a path, "-", or a URL that starts with s3://, gs://, ftp://, ftps://, postgres:// or sqlite:.`,
  );
}

function checkPlaceholders({ location, label, options }: FeedTarget): void {
  const names = [...location.matchAll(PLACEHOLDER)].map(([, name]) => name as string);
  const unknown = names.find((name) => !PLACEHOLDERS.includes(name));
  if (unknown)
    throw invalid(`Unknown placeholder {${unknown}} in ${label}.${didYouMeanOneOf(unknown, PLACEHOLDERS)}`);
  if (names.includes('batch') === (options.batch !== undefined)) return;
  throw invalid(
    options.batch
      ? `Batches need a {batch} in the path, but ${label} has none.`
      : `${label} has a {batch}, so give the "batch" option: the number of items in a file.`,
  );
}

function resolveTarget(target: unknown, shared: WriteOptions): FeedTarget {
  const { target: given, ...own } = isRecord(target) && !(target instanceof URL) ? target : { target };
  if (!is.name.test(given) && !(given instanceof URL)) {
    throw invalid(`writeTo() takes a path, a URL, "-" or { target }, but got ${describe(target)}.`);
  }
  const text = String(given);
  const location = /^file:\/\//i.test(text) ? fileURLToPath(text) : text;
  const kind = kindOf(location);
  const label =
    kind === 'file' || kind === 'pipe'
      ? normalize(location)
      : kind === 'stdout'
        ? 'stdout'
        : redact(location);
  checkOptions(`the target ${label}`, own, checks);
  const defined = Object.entries(own).filter(([, value]) => value !== undefined);
  const options: WriteOptions = { ...shared, ...Object.fromEntries(defined) };
  const resolved: FeedTarget = {
    kind,
    location,
    label,
    format: options.format ?? 'ndjson',
    gzip: false,
    options,
  };
  if (kind === 'stdout' || kind === 'database') return resolved;

  checkPlaceholders(resolved);
  const path = (kind === 'remote' ? location.replace(/\?.*/s, '') : location).toLowerCase();
  const extension = /\.(\w+)$/.exec(path.replace(/\.gz$/, ''))?.[1] ?? '';
  const format = options.format ?? EXTENSIONS.get(extension) ?? (kind === 'pipe' ? 'ndjson' : undefined);
  if (!format) {
    const known = [...EXTENSIONS.keys()].map((each) => `.${each}`).join(', ');
    throw invalid(
      `Cannot tell the format of ${label}. Use one of the extensions ${known}, or give the "format" option.`,
    );
  }
  if (extension === 'tsv') options.delimiter ??= '\t';
  return { ...resolved, format, gzip: path.endsWith('.gz') };
}

export function resolveTargets(targets: unknown, shared: WriteOptions): FeedTarget[] {
  checkOptions('writeTo()', shared, checks);
  const list = Array.isArray(targets) ? targets : [targets];
  if (list.length === 0) throw invalid('writeTo() needs at least one target.');
  return list.map((target) => resolveTarget(target, shared));
}
