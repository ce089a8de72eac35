import { extentOf } from '../../base/csv/header.js';
import { SilklineError } from '../../base/error.js';

/**
 * The same limit as Excel's. Each row gets every key, so without a limit a small file could exhaust the
 * memory.
 */
const MAX_COLUMNS = 16_384;

/** A distinct key for each column: `column3` for a blank name, and `name_2` for a repeated one. */
export class ColumnKeys {
  readonly #keys: string[] = [];
  readonly #taken: Set<string>;
  readonly #repeats: Map<string, number> = new Map();
  readonly width: number;

  constructor(header: readonly string[]) {
    const names = header.slice(0, extentOf(header));
    if (names.length > MAX_COLUMNS) {
      const message = `The header has ${names.length} columns, and the limit is ${MAX_COLUMNS}. Check "delimiter".`;
      throw new SilklineError('DOCUMENT_TOO_COMPLEX', message);
    }
    this.width = names.length;
    this.#taken = new Set(names);
    for (const name of names) {
      const isFirst = name !== '' && !this.#repeats.has(name);
      if (isFirst) this.#repeats.set(name, 1);
      this.#keys.push(isFirst ? name : this.#unique(name || `column${this.#keys.length + 1}`));
    }
  }

  /** The row as an object. Missing cells are empty strings, and cells past the header get keys of their own. */
  objectOf(cells: readonly string[]): Record<string, string> {
    const row: Record<string, string> = {};
    const width = cells.length > this.width ? Math.max(extentOf(cells), this.width) : this.width;
    for (let at = 0; at < width; at++) {
      this.#keys[at] ??= this.#unique(`column${at + 1}`);
      const [key, value] = [this.#keys[at] as string, cells[at] ?? ''];
      if (key !== '__proto__') row[key] = value;
      else Object.defineProperty(row, key, { value, enumerable: true, writable: true, configurable: true });
    }
    return row;
  }

  #unique(name: string): string {
    let key = name;
    while (this.#taken.has(key)) {
      const count = (this.#repeats.get(name) ?? 1) + 1;
      this.#repeats.set(name, count);
      key = `${name}_${count}`;
    }
    this.#taken.add(key);
    return key;
  }
}
