import { messageOf, SilklineError } from '../../base/error.js';
import { didYouMeanOneOf } from '../../base/nearest.js';
import type { Fields } from '../../model/item.js';
import type { Cell } from './cells.js';
import type { Column, Database, NewColumn, RowValues, Schema } from './database.js';
import { fallbackName } from './sql.js';
import type { DatabaseTarget } from './target.js';

/** PostgreSQL's column limit. SQLite's is a little higher. */
const MAX_COLUMNS = 1600;

/** A row that has not been written yet, with its cells by field name. */
export interface PendingRow {
  cells: ReadonlyMap<string, Cell | null | undefined>;
  fields: Fields | undefined;
}

/** The declared type and the non-null values of one field in a batch. */
interface ColumnData {
  type: string | undefined;
  cells: Cell[];
}

function normalizeName(name: string): string {
  return name.toLowerCase().replace(/[_ -]/g, '');
}

function groupByColumn(entries: readonly PendingRow[]): Map<string, ColumnData> {
  const dataByField = new Map<string, ColumnData>();
  const dataFor = (name: string): ColumnData =>
    dataByField.get(name) ?? (dataByField.set(name, { type: undefined, cells: [] }).get(name) as ColumnData);
  for (const fields of new Set(entries.map((entry) => entry.fields))) {
    for (const [name, { sqlType }] of Object.entries(fields ?? {})) {
      dataFor(name).type ??= typeof sqlType === 'string' ? sqlType : undefined;
    }
  }
  for (const { cells } of entries) {
    for (const [name, cell] of cells) {
      const seen = dataFor(name).cells;
      if (cell) seen.push(cell);
    }
  }
  return dataByField;
}

/**
 * Writes rows, and adds or widens columns as they need. Other workers also alter the table, so every transaction reads
 * the columns again.
 */
export class Table {
  readonly #database: Database;
  readonly #target: DatabaseTarget;
  #hasKeyIndex = false;

  constructor(database: Database, target: DatabaseTarget) {
    this.#database = database;
    this.#target = target;
  }

  /** Tries the operations that the feed will need, in a transaction that is rolled back. */
  check(fields: Fields | undefined, overwrite: boolean): Promise<void> {
    return this.#database.transaction(async () => {
      const columns = await this.#database.columns();
      if (!columns)
        return void (await this.#ensureColumns(
          groupByColumn([{ cells: new Map([['probe', null]]), fields }]),
        ));
      const found = this.#matchColumns(columns, this.#target.key);
      const names = columns.map(({ name }) => name);
      const missing = this.#target.key.find((name) => !found.has(name));
      if (missing !== undefined) {
        const message = `The key "${missing}" is not a column of ${this.#database.label}.${didYouMeanOneOf(missing, names)}`;
        throw new SilklineError('INVALID_TARGET', message);
      }
      if (overwrite) await this.#database.execute(`DELETE FROM ${this.#database.table}`);
      const { byField, schema } = await this.#ensureColumns(groupByColumn([{ cells: new Map(), fields }]));
      await this.#database.checkWritable(schema, fields ? [...byField.values()] : []);
    }, true);
  }

  /** Creates the table from the declared fields and the key, for a crawl that produced no rows. */
  async create(fields: Fields | undefined): Promise<void> {
    if (!fields && this.#target.key.length === 0) return;
    await this.#database.transaction(async () => {
      if (!(await this.#database.columns()))
        await this.#ensureColumns(groupByColumn([{ cells: new Map(), fields }]));
    });
  }

  empty(): Promise<void> {
    return this.#database.transaction(async () => {
      if (await this.#database.columns()) await this.#database.execute(`DELETE FROM ${this.#database.table}`);
    });
  }

  /** Writes all rows in one transaction. `widenedToText` lists the columns whose type had to change to text. */
  async write(entries: readonly PendingRow[]): Promise<{ written: number; widenedToText: string[] }> {
    const outcome = await this.#database.transaction(async () => {
      const { byField, schema, widenedToText } = await this.#ensureColumns(groupByColumn(entries));
      const rows = entries.map(({ cells }): RowValues => {
        const values = new Map<Column, Cell | null>();
        for (const [name, cell] of cells)
          if (cell !== undefined) values.set(byField.get(name) as Column, cell);
        return values;
      });
      return { written: await this.#database.insert(rows, schema), widenedToText };
    });
    // Set only after the commit, because a rollback also removes an index that the transaction created.
    this.#hasKeyIndex = true;
    return outcome;
  }

  /** Creates or alters the table, so that every field has a column that can hold its values. */
  async #ensureColumns(
    dataByField: Map<string, ColumnData>,
  ): Promise<{ byField: Map<string, Column>; schema: Schema; widenedToText: string[] }> {
    const database = this.#database;
    for (const name of this.#target.key)
      if (!dataByField.has(name)) dataByField.set(name, { type: undefined, cells: [] });
    const before = await database.columns();
    const found = this.#matchColumns(before ?? [], [...dataByField.keys()]);
    const taken = new Set(before?.map(({ name }) => name.toLowerCase()));
    const added: NewColumn[] = [];
    const widenedToText: string[] = [];
    const oldKey = this.#target.key.flatMap((field) => found.get(field) ?? []);
    for (const [field, { type, cells }] of dataByField) {
      const column = found.get(field);
      if (column?.inferred && (await database.widen(column, cells, oldKey))) widenedToText.push(column.name);
      if (column) continue;
      const usable =
        database.acceptsName(field) && (database.caseSensitive || !taken.has(field.toLowerCase()));
      const name = usable ? field : fallbackName(field);
      taken.add(name.toLowerCase());
      added.push({ name, type, cells });
    }
    if (added.length > 0 && added.length + (before?.length ?? 0) > MAX_COLUMNS) {
      throw new SilklineError(
        'ROW_REFUSED',
        `a table has at most ${MAX_COLUMNS} columns. Put the extra values into one nested field.`,
      );
    }
    if (added.length > 0) await database.addColumns(added, !before);
    if (!before || widenedToText.length > 0) this.#hasKeyIndex = false;
    const columns = (await database.columns()) ?? [];
    const byField = this.#matchColumns(columns, [...dataByField.keys()]);
    return { byField, schema: { columns, key: await this.#ensureKey(byField) }, widenedToText };
  }

  /**
   * Maps field names to existing columns, exact matches first. A column that was not inferred also matches loosely:
   * `productName` finds `product_name`.
   */
  #matchColumns(columns: readonly Column[], names: readonly string[]): Map<string, Column> {
    const byName = new Map(columns.map((column) => [column.name, column]));
    const found = new Map<string, Column>();
    for (const name of names) {
      const column = byName.get(name) ?? byName.get(fallbackName(name));
      if (column) found.set(name, column);
    }
    const used = new Set(found.values());
    for (const name of names.filter((each) => !found.has(each))) {
      const normalized = normalizeName(name);
      const column = columns.find(
        (each) => !each.inferred && !used.has(each) && normalizeName(each.name) === normalized,
      );
      if (!column) continue;
      found.set(name, column);
      used.add(column);
    }
    return found;
  }

  async #ensureKey(columns: Map<string, Column>): Promise<Column[]> {
    const key = this.#target.key.map((name) => columns.get(name) as Column);
    try {
      if (key.length > 0 && !this.#hasKeyIndex) await this.#database.ensureKey(key);
    } catch (cause) {
      if (!this.#database.isRowError(cause)) throw cause;
      const problem = `"${key.map(({ name }) => name).join(', ')}" cannot be the key of ${this.#database.label}: ${messageOf(cause)}`;
      const advice = 'Remove the rows that share a key, or choose another key or table.';
      throw new SilklineError('INVALID_TARGET', `${problem}. ${advice}`, { cause });
    }
    return key;
  }
}
