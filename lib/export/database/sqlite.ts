import { codeOf, messageOf } from '../../base/error.js';
import { loadPeer } from '../../base/load.js';
import type { Column, Database, NewColumn } from './database.js';
import { fallbackName, isValidName, keyIndexName, onConflict, quote, quoteAll } from './sql.js';
import { SqliteConnection } from './sqlite-connection.js';
import { parameterOf, typeFor, wouldChange } from './sqlite-values.js';
import type { DatabaseTarget } from './target.js';

/** Marks an inferred column. SQLite keeps comments in a table's stored definition, so this text must not change. */
const INFERRED = '/* inferred */';
const COLUMNS = 'SELECT name, type FROM pragma_table_xinfo(?)';
const DEFINITION = 'SELECT sql FROM sqlite_master WHERE name = ? COLLATE NOCASE';
const UNIQUE_SETS = `SELECT json_group_array(part.name) AS names FROM pragma_index_list(?1) list, pragma_index_info(list.name) part
  WHERE list."unique" AND NOT list.partial GROUP BY list.name
  UNION ALL SELECT json_group_array(name) FROM pragma_table_info(?1) WHERE pk`;

function definitionOf({ name, type, cells }: NewColumn): string {
  return `${quote(name)} ${type ?? `${INFERRED} ${typeFor(cells)}`}`;
}

function valuesFor(columns: readonly Column[]): string {
  if (columns.length === 0) return 'DEFAULT VALUES';
  return `(${quoteAll(columns.map(({ name }) => name))}) VALUES (${columns.map(() => '?').join(', ')})`;
}

export async function sqlite(
  { location, table, timeout, key: fields }: DatabaseTarget,
  file: string,
): Promise<Database> {
  const driver = await loadPeer('libsql', 'A SQLite feed', () => import('libsql'));
  const connection = new SqliteConnection(driver.default, file, timeout);
  const name = quote(table);
  return {
    label: `the table "${table}" in ${location}`,
    table: name,
    caseSensitive: false,
    connect: async (create) => connection.open(create),
    transaction: (work, dryRun) => connection.transaction(work, dryRun),
    checkWritable: async () => connection.exec(`DELETE FROM ${name} WHERE 0`),
    acceptsName: isValidName,
    execute: async (sql) => connection.exec(sql),
    close: async () => connection.close(),

    async columns(): Promise<Column[] | undefined> {
      const [found] = connection.all<{ sql: string }>(DEFINITION, table);
      if (!found) return undefined;
      const columns = connection.all<Omit<Column, 'inferred'>>(COLUMNS, table);
      return columns.map((column) => ({
        ...column,
        inferred: found.sql.includes(`${quote(column.name)} ${INFERRED}`),
      }));
    },

    async addColumns(columns, createTable): Promise<void> {
      const definitions = columns.map(definitionOf);
      if (createTable) return connection.exec(`CREATE TABLE ${name} (${definitions.join(', ')})`);
      for (const definition of definitions) connection.exec(`ALTER TABLE ${name} ADD COLUMN ${definition}`);
    },

    async widen(column, cells): Promise<boolean> {
      if (!cells.some((cell) => wouldChange(cell, column.type))) return false;
      // SQLite cannot alter a column's type, so copy the values to a new column. An indexed column cannot be dropped,
      // so the key's index is dropped first. `Table` creates it again in the same transaction.
      const [current, old] = [quote(column.name), quote(fallbackName(`old ${column.name}`))];
      if (fields.includes(column.name))
        connection.exec(`DROP INDEX IF EXISTS ${quote(keyIndexName(table, fields))}`);
      connection.exec(`ALTER TABLE ${name} RENAME COLUMN ${current} TO ${old}`);
      connection.exec(`ALTER TABLE ${name} ADD COLUMN ${current} ${INFERRED} TEXT`);
      // SQLite converts a float to text with 15 digits, but some values need 17.
      const exact = `iif(typeof(${old}) = 'real' AND CAST(${old} || '' AS REAL) <> ${old}, printf('%!.17g', ${old}), ${old})`;
      connection.exec(`UPDATE ${name} SET ${current} = ${exact}`);
      connection.exec(`ALTER TABLE ${name} DROP COLUMN ${old}`);
      return true;
    },

    async ensureKey(key): Promise<void> {
      const sets = connection
        .all<{ names: string }>(UNIQUE_SETS, table)
        .map(({ names }): string[] => JSON.parse(names));
      if (sets.some((set) => set.length === key.length && key.every((each) => set.includes(each)))) return;
      connection.exec(`CREATE UNIQUE INDEX ${quote(keyIndexName(table, key))} ON ${name} (${quoteAll(key)})`);
    },

    async insert(rows, key, update): Promise<number> {
      let written = 0;
      let shape: { columns: Column[]; sql: string } | undefined;
      for (const row of rows) {
        if (row.size !== shape?.columns.length || !shape.columns.every((column) => row.has(column))) {
          const columns = [...row.keys()];
          shape = {
            columns,
            sql: `INSERT INTO ${name} ${valuesFor(columns)}${onConflict(key, update ? columns : [])}`,
          };
        }
        const parameters = shape.columns.map((column) => parameterOf(row.get(column) ?? null, column.type));
        written += connection.run(shape.sql, parameters);
      }
      return written;
    },

    isRowError: (error) =>
      /^SQLITE_(?:CONSTRAINT|MISMATCH|TOOBIG)/.test(codeOf(error) ?? '') ||
      /after drop column|generated column/.test(messageOf(error)),
  };
}
