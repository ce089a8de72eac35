import { fallbackName, quote } from './sql.js';
import type { SqliteConnection } from './sqlite-connection.js';

/** Views and triggers can depend on each other, so all are taken, in the order in which they were made. */
const DEPENDENTS = `SELECT type, name, sql FROM sqlite_master WHERE sql IS NOT NULL
  AND (type IN ('view', 'trigger') OR type = 'index' AND tbl_name = ? COLLATE NOCASE) ORDER BY rowid`;
const REFERRERS = `SELECT other.name FROM sqlite_master other, pragma_foreign_key_list(other.name) link
  WHERE other.type = 'table' AND link."table" = ? COLLATE NOCASE AND link."to" = ? COLLATE NOCASE`;
const FLOAT_TEXTS = 'temp.silkline_floats';

/** Copies the column `from` to the text column `to`. Floats go through JavaScript, because SQLite writes other digits. */
function copyAsText(connection: SqliteConnection, table: string, from: string, to: string): void {
  connection.exec(`CREATE TABLE ${FLOAT_TEXTS} (value REAL PRIMARY KEY, text TEXT)`);
  const floats = `SELECT DISTINCT ${from} AS value FROM ${table} WHERE typeof(${from}) = 'real'`;
  for (const { value } of connection.all<{ value: number }>(floats))
    connection.run(`INSERT INTO ${FLOAT_TEXTS} VALUES (?, ?)`, [value, String(value)]);
  const text = `(SELECT text FROM ${FLOAT_TEXTS} WHERE value = ${from})`;
  connection.exec(`UPDATE ${table} SET ${to} = iif(typeof(${from}) = 'real', ${text}, ${from})`);
  connection.exec(`DROP TABLE ${FLOAT_TEXTS}`);
}

/**
 * Replaces a column by one with the given definition, whose type is text. SQLite cannot alter a type, and cannot drop a
 * column that an index, a view or a trigger uses. So those are dropped first, and made again from their stored SQL.
 */
export function replaceWithText(
  connection: SqliteConnection,
  table: string,
  column: string,
  definition: string,
): void {
  const [referrer] = connection.all<{ name: string }>(REFERRERS, table, column);
  if (referrer) throw new Error(`a foreign key of the table "${referrer.name}" refers to it`);
  const dependents = connection.all<{ type: string; name: string; sql: string }>(DEPENDENTS, table);
  for (const { type, name } of dependents.toReversed())
    connection.exec(`DROP ${type} IF EXISTS ${quote(name)}`);
  const [name, current, old] = [quote(table), quote(column), quote(fallbackName(`old ${column}`))];
  connection.exec(`ALTER TABLE ${name} RENAME COLUMN ${current} TO ${old}`);
  connection.exec(`ALTER TABLE ${name} ADD COLUMN ${current} ${definition}`);
  copyAsText(connection, name, old, current);
  connection.exec(`ALTER TABLE ${name} DROP COLUMN ${old}`);
  for (const { sql } of dependents) connection.exec(sql);
}
