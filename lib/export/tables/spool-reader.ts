import { createReadStream } from 'node:fs';
import { SilklineError } from '../../base/error.js';
import { plainValue } from '../../base/plain-value.js';
import { restoreValue } from '../../jobs/stored-value.js';
import type { Row } from '../feed.js';
import { type DeclaredColumn, SPOOL_VERSION } from './spool-format.js';

/** Excel's limit. Parquet has the same one here, because each column takes memory while the file is written. */
export const MAX_COLUMNS = 16_384;
/** The last column of a table that is too wide. It holds the fields that got no column, as JSON. */
export const OVERFLOW_COLUMN = 'other fields';

/** Rows that were read together, and the number of characters that they took in the spool. */
export interface RowChunk {
  rows: Row[];
  size: number;
}

/** Returns a value's form in a text column. It is the same as in a CSV file. */
export function cellText(value: unknown): string {
  const plain = plainValue(value);
  return typeof plain === 'object' ? JSON.stringify(plain) : String(plain);
}

/** Returns a row's value in a column, or null. A column may be named like a member of `Object.prototype`. */
export function valueIn(row: Row, name: string): unknown {
  return Object.hasOwn(row, name) ? (row[name] ?? null) : null;
}

/** Throws if a later release wrote the spool that starts with this line. */
export function checkSpoolVersion(path: string, firstLine: string): void {
  const version = Number(/"version":(\d+)/.exec(firstLine)?.[1]);
  if (version > SPOOL_VERSION) {
    const message = `${path} has spool format ${version}, but this release of Silkline reads formats up to ${SPOOL_VERSION}. Update Silkline to resume the job.`;
    throw new SilklineError('JOB_FORMAT', message);
  }
}

async function* linesOf(path: string): AsyncGenerator<string[]> {
  let rest = '';
  for await (const text of createReadStream(path, 'utf8')) {
    const lines = (text as string).split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() as string;
    yield lines;
  }
}

/** Reads a spool as a table. A converter reads it twice: first to choose the columns' types, and then to write. */
export class SpoolReader {
  /** The columns so far, in the order of their first appearance, each with its declared sample or null. */
  readonly columns: Map<string, unknown> = new Map();
  /** Whether some fields got no column of their own. */
  overflowed = false;
  readonly #path: string;

  /** `selected` are the columns of the `fields` option, which a table has even if it has no rows. */
  constructor(path: string, selected: readonly DeclaredColumn[] = []) {
    this.#path = path;
    this.#declare(selected);
  }

  async *chunks(): AsyncGenerator<RowChunk> {
    let pastHead = false;
    for await (const lines of linesOf(this.#path)) {
      const chunk: RowChunk = { rows: [], size: 0 };
      for (const line of lines) {
        if (!pastHead) {
          pastHead = true;
          continue;
        }
        const stored = JSON.parse(line);
        // Most rows have no tagged value, and need no copy.
        const value = line.includes('{"$":') ? restoreValue(stored) : stored;
        if (Array.isArray(value)) this.#declare(value);
        else chunk.rows.push(this.#withinColumns(value));
        chunk.size += line.length;
      }
      yield chunk;
    }
  }

  #declare(declared: readonly DeclaredColumn[]): void {
    for (const [name, sample] of declared) {
      if (this.#hasColumn(name)) this.columns.set(name, this.columns.get(name) ?? sample);
    }
  }

  /** Adds the column if it is new and there is room for it. */
  #hasColumn(name: string): boolean {
    if (this.columns.has(name)) return true;
    if (this.columns.size >= MAX_COLUMNS - 1) return false;
    this.columns.set(name, null);
    return true;
  }

  #withinColumns(row: Row): Row {
    const names = Object.keys(row);
    if (names.every((name) => this.#hasColumn(name))) return row;
    this.overflowed = true;
    this.columns.set(OVERFLOW_COLUMN, null);
    const others = names.filter((name) => name === OVERFLOW_COLUMN || !this.#hasColumn(name));
    const text = cellText(Object.fromEntries(others.map((name) => [name, row[name]])));
    const kept = Object.entries(row).filter(([name]) => this.columns.has(name));
    return { ...Object.fromEntries(kept), [OVERFLOW_COLUMN]: text };
  }
}
