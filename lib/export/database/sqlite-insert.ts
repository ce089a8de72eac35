import type { Column, RowValues, Schema } from './database.js';
import { isPartial, onConflict, quote, quoteAll } from './sql.js';
import type { Parameter, SqliteConnection } from './sqlite-connection.js';
import { parameterOf } from './sqlite-values.js';

/** Where rows go, and what happens to one whose key is there. */
interface Destination extends Schema {
  connection: SqliteConnection;
  /** The quoted table name. */
  table: string;
  update: boolean;
}

/** Writes one row, and returns how many rows were added or updated. */
type RowWriter = (row: RowValues) => number;

function parametersOf(row: RowValues, columns: readonly Column[]): Parameter[] {
  return columns.map((column) => parameterOf(row.get(column) ?? null, column.type));
}

function assignments(columns: readonly Column[], separator: string): string {
  return columns.map(({ name }) => `${quote(name)} = ?`).join(separator);
}

/** Returns the writer for all rows that have the same columns as `sample`. */
function writerFor(to: Destination, sample: RowValues): RowWriter {
  const { connection, table, key } = to;
  const columns = [...sample.keys()];
  const changed = to.update ? columns.filter((column) => !key.includes(column)) : [];
  const values =
    columns.length === 0
      ? 'DEFAULT VALUES'
      : `(${quoteAll(columns.map(({ name }) => name))}) VALUES (${columns.map(() => '?').join(', ')})`;
  const upsert = `INSERT INTO ${table} ${values}${onConflict(key, changed)}`;
  const insert: RowWriter = (row) => connection.run(upsert, parametersOf(row, columns));
  const constrained = to.columns.filter((column) => column.constrained);
  if (key.length === 0 || !isPartial(sample, constrained)) return insert;
  const where = `WHERE ${assignments(key, ' AND ')}`;
  if (changed.length === 0) {
    const select = `SELECT 1 FROM ${table} ${where}`;
    return (row) => (connection.all(select, ...parametersOf(row, key)).length > 0 ? 0 : insert(row));
  }
  const update = `UPDATE ${table} SET ${assignments(changed, ', ')} ${where}`;
  return (row) => connection.run(update, parametersOf(row, [...changed, ...key])) || insert(row);
}

/** Writes `rows`, and returns the number that were added or updated. */
export function writeSqliteRows(to: Destination, rows: readonly RowValues[]): number {
  let written = 0;
  let shape: { columns: Column[]; write: RowWriter } | undefined;
  for (const row of rows) {
    if (row.size !== shape?.columns.length || !shape.columns.every((column) => row.has(column)))
      shape = { columns: [...row.keys()], write: writerFor(to, row) };
    written += shape.write(row);
  }
  return written;
}
