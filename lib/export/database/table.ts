import { messageOf, SilklineError } from '../../base/error.js';
import { didYouMean } from '../../base/nearest.js';
import type { Fields } from '../../model/item.js';
import type { Cell } from './cells.js';
import type { Column, Database, NewColumn, Values } from './database.js';
import { standIn } from './sql.js';
import type { DatabaseTarget } from './target.js';

/** PostgreSQL's limit, and a little below SQLite's. */
const MOST_COLUMNS = 1600;

/** A row that waits to be written, by the names of its fields. */
export interface Entry {
  cells: ReadonlyMap<string, Cell | null | undefined>;
  fields: Fields | undefined;
}

/** What some rows hold under one name. */
interface Need {
  type: string | undefined;
  cells: Cell[];
}

function fold(name: string): string {
  return name.toLowerCase().replace(/[_ -]/g, '');
}

function needsOf(entries: readonly Entry[]): Map<string, Need> {
  const needs = new Map<string, Need>();
  const need = (name: string): Need =>
    needs.get(name) ?? (needs.set(name, { type: undefined, cells: [] }).get(name) as Need);
  for (const fields of new Set(entries.map((entry) => entry.fields))) {
    for (const [name, { sqlType }] of Object.entries(fields ?? {})) {
      need(name).type ??= typeof sqlType === 'string' ? sqlType : undefined;
    }
  }
  for (const { cells } of entries) {
    for (const [name, cell] of cells) {
      const seen = need(name).cells;
      if (cell) seen.push(cell);
    }
  }
  return needs;
}

/** Keeps a table in step with its rows. Other workers change it too, so each transaction reads its columns anew. */
export class Table {
  readonly #database: Database;
  readonly #target: DatabaseTarget;
  #keyed = false;

  constructor(database: Database, target: DatabaseTarget) {
    this.#database = database;
    this.#target = target;
  }

  /** Tries everything that a feed needs, and leaves no trace. */
  check(fields: Fields | undefined, overwrite: boolean): Promise<void> {
    return this.#database.transaction(async () => {
      const columns = await this.#database.columns();
      if (!columns) return void (await this.#shape(needsOf([{ cells: new Map([['probe', null]]), fields }])));
      const found = this.#match(columns, this.#target.key);
      const names = columns.map(({ name }) => name);
      const missing = this.#target.key.find((name) => !found.has(name));
      if (missing !== undefined) {
        const message = `The key "${missing}" is no column of ${this.#database.label}.${didYouMean(missing, names)}`;
        throw new SilklineError('INVALID_TARGET', message);
      }
      if (overwrite) await this.#database.execute(`DELETE FROM ${this.#database.table}`);
      await this.#ensureKey(found);
      await this.#database.checkWritable();
    }, true);
  }

  /** Makes the table from the declared fields and the key alone. */
  async create(fields: Fields | undefined): Promise<void> {
    if (!fields && this.#target.key.length === 0) return;
    await this.#database.transaction(async () => {
      if (!(await this.#database.columns())) await this.#shape(needsOf([{ cells: new Map(), fields }]));
    });
  }

  empty(): Promise<void> {
    return this.#database.transaction(async () => {
      if (await this.#database.columns()) await this.#database.execute(`DELETE FROM ${this.#database.table}`);
    });
  }

  /** Writes all the rows or none. `mixed` names the columns that had to take in text. */
  async write(entries: readonly Entry[]): Promise<{ written: number; mixed: string[] }> {
    const outcome = await this.#database.transaction(async () => {
      const { columns, key, mixed } = await this.#shape(needsOf(entries));
      const rows = entries.map(({ cells }): Values => {
        const values = new Map<Column, Cell | null>();
        for (const [name, cell] of cells)
          if (cell !== undefined) values.set(columns.get(name) as Column, cell);
        return values;
      });
      return { written: await this.#database.insert(rows, key, this.#target.update), mixed };
    });
    this.#keyed = true;
    return outcome;
  }

  /** Gives every name a column that can hold its values. */
  async #shape(
    needs: Map<string, Need>,
  ): Promise<{ columns: Map<string, Column>; key: string[]; mixed: string[] }> {
    const database = this.#database;
    for (const name of this.#target.key)
      if (!needs.has(name)) needs.set(name, { type: undefined, cells: [] });
    const before = await database.columns();
    const found = this.#match(before ?? [], [...needs.keys()]);
    const taken = new Set(before?.map(({ name }) => name.toLowerCase()));
    const added: NewColumn[] = [];
    const mixed: string[] = [];
    for (const [field, { type, cells }] of needs) {
      const column = found.get(field);
      if (column?.inferred && (await database.widen(column, cells))) mixed.push(column.name);
      if (column) continue;
      const usable =
        database.acceptsName(field) && (database.caseSensitive || !taken.has(field.toLowerCase()));
      const name = usable ? field : standIn(field);
      taken.add(name.toLowerCase());
      added.push({ name, type, cells });
    }
    if (added.length > 0 && added.length + (before?.length ?? 0) > MOST_COLUMNS) {
      throw new SilklineError(
        'ROW_REFUSED',
        `a table has at most ${MOST_COLUMNS} columns. Nest its values in one field.`,
      );
    }
    if (added.length > 0) await database.addColumns(added, !before);
    if (!before || mixed.length > 0) this.#keyed = false;
    const columns = this.#match((await database.columns()) ?? [], [...needs.keys()]);
    return { columns, key: await this.#ensureKey(columns), mixed };
  }

  /** The columns of those names that have one. In a table made by hand, `productName` also finds `product_name`. */
  #match(columns: readonly Column[], names: readonly string[]): Map<string, Column> {
    const byName = new Map(columns.map((column) => [column.name, column]));
    const found = new Map<string, Column>();
    for (const name of names) {
      const column = byName.get(name) ?? byName.get(standIn(name));
      if (column) found.set(name, column);
    }
    const used = new Set(found.values());
    for (const name of names.filter((each) => !found.has(each))) {
      const folded = fold(name);
      const column = columns.find((each) => !each.inferred && !used.has(each) && fold(each.name) === folded);
      if (!column) continue;
      found.set(name, column);
      used.add(column);
    }
    return found;
  }

  async #ensureKey(columns: Map<string, Column>): Promise<string[]> {
    const key = this.#target.key.map((name) => (columns.get(name) as Column).name);
    try {
      if (key.length > 0 && !this.#keyed) await this.#database.ensureKey(key);
    } catch (cause) {
      if (!this.#database.blamesRow(cause)) throw cause;
      const fault = `"${key.join(', ')}" cannot be the key of ${this.#database.label}: ${messageOf(cause)}`;
      const advice = 'Remove the rows that share a key, or choose another key or table.';
      throw new SilklineError('INVALID_TARGET', `${fault}. ${advice}`, { cause });
    }
    return key;
  }
}
