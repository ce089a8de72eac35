import type { Column, RowValues } from './database.js';
import { parameterOf } from './postgres-values.js';
import { onConflict, quoteAll } from './sql.js';

const MAX_PARAMETERS = 30_000;

/**
 * Splits rows into groups for upserts. The rows of one statement must set the same columns, and must have distinct
 * keys. A repeated key first yields all earlier groups, so that the later row wins.
 */
function* updateGroups(rows: readonly RowValues[], key: readonly string[]): Generator<readonly RowValues[]> {
  const groups = new Map<string, RowValues[]>();
  const keys = new Set<string>();
  for (const row of rows) {
    const columns = [...row.keys()];
    const id = key
      .map((name) => row.get(columns.find((column) => column.name === name) as Column)?.text)
      .join('\0');
    if (keys.has(id)) {
      yield* groups.values();
      groups.clear();
      keys.clear();
    }
    keys.add(id);
    const shape = columns.map(({ name }) => name).join('\0');
    groups.get(shape)?.push(row) ?? groups.set(shape, [row]);
  }
  yield* groups.values();
}

/** Yields the statements that write `rows`, each with its parameters. */
export function* insertStatements(
  table: string,
  rows: readonly RowValues[],
  key: readonly string[],
  update: boolean,
): Generator<[sql: string, parameters: unknown[]]> {
  for (const group of update ? updateGroups(rows, key) : [rows]) {
    const columns = [...new Set(group.flatMap((row) => [...row.keys()]))];
    const names = columns.length > 0 ? `(${quoteAll(columns.map(({ name }) => name))})` : '';
    const size = Math.ceil(MAX_PARAMETERS / Math.max(columns.length, 1));
    for (let start = 0; start < group.length; start += size) {
      const parameters: unknown[] = [];
      const placeholder = (row: RowValues, column: Column): string => {
        const cell = row.get(column);
        return cell === undefined ? 'DEFAULT' : `$${parameters.push(parameterOf(cell, column.type))}`;
      };
      const tuples = group
        .slice(start, start + size)
        .map((row) => `(${columns.map((column) => placeholder(row, column)).join(',') || 'DEFAULT'})`);
      const conflict = onConflict(key, update ? columns : []);
      yield [`INSERT INTO ${table} ${names} VALUES ${tuples.join(',')}${conflict}`, parameters];
    }
  }
}
