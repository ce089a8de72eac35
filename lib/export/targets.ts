import { statSync } from 'node:fs';
import { normalize } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Check, checkOptions, describe, is, isRecord } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { didYouMean } from '../base/nearest.js';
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

/** What `writeTo` can be given. A target ignores the options of other formats. */
export interface WriteOptions extends JsonOptions, CsvOptions, XmlOptions {
  /** By default the extension's, and NDJSON on stdout, or for a pipe or a device that has none. */
  format?: FormatName;
  /** Replaces what the target holds. By default a feed appends where its format allows, and else refuses. */
  overwrite?: boolean;
  /** Starts a new file after this many items. The path needs a `{batch}`. */
  batch?: number;
  /** Only the items for which this is true are written. */
  filter?: (item: Loose) => unknown;
}

/** A path, `'-'` for stdout, or the URL of a remote file or a database; alone, or with options of its own. */
export type Target = string | URL | (WriteOptions & { target: string | URL });

/** A target that has been checked. */
export interface Plan {
  kind: 'stdout' | 'pipe' | 'file' | 'remote' | 'database';
  /** With its placeholders. */
  location: string;
  /** Without a password, for messages and for the job. */
  label: string;
  format: FormatName;
  gzip: boolean;
  options: WriteOptions;
}

export const PLACEHOLDER: RegExp = /\{(\w+)(?::(\d{1,2}))?\}/g;
const PLACEHOLDERS: readonly string[] = ['name', 'time', 'batch', 'worker'];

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

/** A pipe or a device, which can be neither read back nor cut. */
function isPipe(path: string): boolean {
  try {
    const stats = statSync(path);
    return !stats.isFile() && !stats.isDirectory();
  } catch {
    return false;
  }
}

function kindOf(location: string): Plan['kind'] {
  if (location === '-' || location === '/dev/stdout') return 'stdout';
  if (/^(postgres(ql)?:\/\/|sqlite:)/i.test(location)) return 'database';
  if (/^(s3|ftps?):\/\//i.test(location)) return 'remote';
  if (!/^[a-z][a-z\d+]+:\/\//i.test(location)) return isPipe(location) ? 'pipe' : 'file';
  throw invalid(
    `Cannot write to ${redact(location)}. A target is a path, "-", or a URL that starts with s3://, ftp://, ftps://, postgres:// or sqlite:.`,
  );
}

function checkPlaceholders({ location, label, options }: Plan): void {
  const names = [...location.matchAll(PLACEHOLDER)].map(([, name]) => name as string);
  const unknown = names.find((name) => !PLACEHOLDERS.includes(name));
  if (unknown)
    throw invalid(`Unknown placeholder {${unknown}} in ${label}.${didYouMean(unknown, PLACEHOLDERS)}`);
  if (names.includes('batch') === (options.batch !== undefined)) return;
  throw invalid(
    options.batch
      ? `Batches need a {batch} in the path, but ${label} has none.`
      : `${label} has a {batch}, so give the "batch" option: the number of items in a file.`,
  );
}

function planOf(target: unknown, shared: WriteOptions): Plan {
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
  const plan: Plan = { kind, location, label, format: options.format ?? 'ndjson', gzip: false, options };
  if (kind === 'stdout' || kind === 'database') return plan;

  checkPlaceholders(plan);
  const path = (kind === 'remote' ? location.replace(/\?.*/s, '') : location).toLowerCase();
  const extension = /\.(\w+)$/.exec(path.replace(/\.gz$/, ''))?.[1] ?? '';
  const format = options.format ?? EXTENSIONS.get(extension) ?? (kind === 'pipe' ? 'ndjson' : undefined);
  if (!format) {
    const known = [...EXTENSIONS.keys()].map((each) => `.${each}`).join(', ');
    throw invalid(
      `Cannot tell the format of ${label}. End it in one of ${known}, or give the "format" option.`,
    );
  }
  if (extension === 'tsv') options.delimiter ??= '\t';
  return { ...plan, format, gzip: path.endsWith('.gz') };
}

export function plansOf(targets: unknown, shared: WriteOptions): Plan[] {
  checkOptions('writeTo()', shared, checks);
  const list = Array.isArray(targets) ? targets : [targets];
  if (list.length === 0) throw invalid('writeTo() needs at least one target.');
  return list.map((target) => planOf(target, shared));
}
