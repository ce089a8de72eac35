import type { Column, RowValues, Schema } from './database.js';
import type { PostgresConnection } from './postgres-connection.js';
import { type KeyTerm, keyTerms } from './postgres-key.js';
import { parameterOf } from './postgres-values.js';
import { isPartial, onConflict, quote, quoteAll } from './sql.js';

const MAX_PARAMETERS = 30_000;

/** Where rows go, and what happens to one whose key is there. */
export interface Destination extends Schema {
  connection: PostgresConnection;
  /** The quoted table name. */
  table: string;
  term: KeyTerm;
  update: boolean;
}

/**
 * Splits rows into groups for upserts. The rows of one statement must set the same columns, and must have distinct
 * keys. A repeated key first yields all earlier groups, so that the later row wins.
 */
function* updateGroups(rows: readonly RowValues[], key: readonly Column[]): Generator<readonly RowValues[]> {
  const groups = new Map<string, RowValues[]>();
  const keys = new Set<string>();
  for (const row of rows) {
    const id = key.map((column) => row.get(column)?.text).join('\0');
    if (keys.has(id)) {
      yield* groups.values();
      groups.clear();
      keys.clear();
    }
    keys.add(id);
    const shape = [...row.keys()].map(({ name }) => name).join('\0');
    groups.get(shape)?.push(row) ?? groups.set(shape, [row]);
  }
  yield* groups.values();
}

/** Returns the SQL of each row's values, and the parameters that it refers to. */
function valuesOf(
  rows: readonly RowValues[],
  columns: readonly Column[],
): [tuples: string[], parameters: unknown[]] {
  const parameters: unknown[] = [];
  const placeholder = (row: RowValues, column: Column): string => {
    const cell = row.get(column);
    return cell === undefined ? 'DEFAULT' : `$${parameters.push(parameterOf(cell, column.type))}`;
  };
  return [
    rows.map((row) => columns.map((column) => placeholder(row, column)).join(',') || 'DEFAULT'),
    parameters,
  ];
}

/** Resolves with those of `rows` whose key is in the table. It also sets the `changed` columns of the stored rows. */
async function matchStored(
  { connection, table, key, term }: Destination,
  rows: readonly RowValues[],
  changed: readonly Column[],
): Promise<Set<RowValues | undefined>> {
  const columns = [...key, ...changed];
  const [tuples, parameters] = valuesOf(rows, columns);
  // The first tuple matches no row, and gives the parameters the types of the columns. A cast would cut long strings.
  const typed = columns.map(({ name }) => `(SELECT ${quote(name)} FROM ${table} WHERE false)`).join(',');
  const given = `(VALUES (${typed},-1),${tuples.map((tuple, index) => `(${tuple},${index})`).join(',')}) given`;
  const stored = (column: Column): string => term(column, `stored.${quote(column.name)}`);
  const givenValue = (column: Column): string => `given.column${columns.indexOf(column) + 1}`;
  const matches = key
    .map((column) => `${stored(column)} = ${term(column, givenValue(column))}`)
    .join(' AND ');
  const changes = changed.map((column) => `${quote(column.name)} = ${givenValue(column)}`).join(', ');
  const position = `given.column${columns.length + 1} AS position`;
  const sql = changes
    ? `UPDATE ${table} stored SET ${changes} FROM ${given} WHERE ${matches} RETURNING ${position}`
    : `SELECT ${position} FROM ${table} stored, ${given} WHERE ${matches}`;
  const found = await connection.rows<{ position: number }>(sql, parameters);
  return new Set(found.map((row) => rows[row.position]));
}

async function writeChunk(
  to: Destination,
  chunk: readonly RowValues[],
  columns: readonly Column[],
): Promise<number> {
  const { connection, table, key, term } = to;
  const changed = to.update ? columns.filter((column) => !key.includes(column)) : [];
  const constrained = key.length > 0 ? to.columns.filter((column) => column.constrained) : [];
  const partial = chunk.filter((row) => isPartial(row, constrained));
  const stored = partial.length > 0 ? await matchStored(to, partial, changed) : new Set();
  const updated = changed.length > 0 ? stored.size : 0;
  const [tuples, parameters] = valuesOf(
    chunk.filter((row) => !stored.has(row)),
    columns,
  );
  if (tuples.length === 0) return updated;
  const names = columns.length > 0 ? `(${quoteAll(columns.map(({ name }) => name))})` : '';
  const sql = `INSERT INTO ${table} ${names} VALUES (${tuples.join('),(')})${onConflict(key, changed, keyTerms(key, term))}`;
  return updated + ((await connection.query(sql, parameters)).rowCount ?? 0);
}

/** Writes `rows`, and resolves with the number that were added or updated. */
export async function writeRows(to: Destination, rows: readonly RowValues[]): Promise<number> {
  let written = 0;
  for (const group of to.update ? updateGroups(rows, to.key) : [rows]) {
    const columns = [...new Set(group.flatMap((row) => [...row.keys()]))];
    const size = Math.ceil(MAX_PARAMETERS / Math.max(columns.length, 1));
    for (let start = 0; start < group.length; start += size)
      written += await writeChunk(to, group.slice(start, start + size), columns);
  }
  return written;
}
