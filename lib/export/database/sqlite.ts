import { codeOf, messageOf } from '../../base/error.js';
import { loadPeer } from '../../base/load.js';
import type { Column, Database, NewColumn } from './database.js';
import { cannotWiden, isValidName, keyIndexName, onConflict, quote, quoteAll } from './sql.js';
import { SqliteConnection } from './sqlite-connection.js';
import { writeSqliteRows } from './sqlite-insert.js';
import { typeFor, wouldChange } from './sqlite-values.js';
import { replaceWithText } from './sqlite-widen.js';
import type { DatabaseTarget } from './target.js';

/** Marks an inferred column. SQLite keeps comments in a table's stored definition, so this text must not change. */
const INFERRED = '/* inferred */';
const COLUMNS = 'SELECT name, type, "notnull" AND dflt_value IS NULL AS required FROM pragma_table_xinfo(?)';
const DEFINITION = 'SELECT sql FROM sqlite_master WHERE name = ? COLLATE NOCASE';
const UNIQUE_SETS = `SELECT json_group_array(part.name) AS names FROM pragma_index_list(?1) list, pragma_index_info(list.name) part
  WHERE list."unique" AND NOT list.partial GROUP BY list.name
  UNION ALL SELECT json_group_array(name) FROM pragma_table_info(?1) WHERE pk`;

function definitionOf({ name, type, cells }: NewColumn): string {
  return `${quote(name)} ${type ?? `${INFERRED} ${typeFor(cells)}`}`;
}

export async function sqlite(
  { location, table, timeout, update }: DatabaseTarget,
  file: string,
): Promise<Database> {
  const driver = await loadPeer('libsql', 'A SQLite feed', () => import('libsql'));
  const connection = new SqliteConnection(driver.default, file, timeout);
  const name = quote(table);
  const label = `the table "${table}" in ${location}`;
  return {
    label,
    table: name,
    caseSensitive: false,
    connect: async (create) => connection.open(create),
    transaction: (work, dryRun) => connection.transaction(work, dryRun),
    acceptsName: isValidName,
    execute: async (sql) => connection.exec(sql),
    close: async () => connection.close(),

    insert: async (rows, schema) => writeSqliteRows({ ...schema, connection, table: name, update }, rows),

    async checkWritable({ key }): Promise<void> {
      connection.exec(`DELETE FROM ${name} WHERE 0`);
      if (key[0])
        connection.exec(
          `INSERT INTO ${name} (${quote(key[0].name)}) SELECT NULL WHERE 0${onConflict(key, [])}`,
        );
    },

    async columns(): Promise<Column[] | undefined> {
      const [found] = connection.all<{ sql: string }>(DEFINITION, table);
      if (!found) return undefined;
      // SQLite does not say which columns a CHECK uses.
      const hasCheck = /\bCHECK\s*\(/i.test(found.sql);
      return connection
        .all<{ name: string; type: string; required: number }>(COLUMNS, table)
        .map((column) => ({
          name: column.name,
          type: column.type,
          inferred: found.sql.includes(`${quote(column.name)} ${INFERRED}`),
          constrained: hasCheck || Boolean(column.required),
        }));
    },

    async addColumns(columns, createTable): Promise<void> {
      const definitions = columns.map(definitionOf);
      if (createTable) return connection.exec(`CREATE TABLE ${name} (${definitions.join(', ')})`);
      for (const definition of definitions) connection.exec(`ALTER TABLE ${name} ADD COLUMN ${definition}`);
    },

    async widen(column, cells): Promise<boolean> {
      if (!cells.some((cell) => wouldChange(cell, column.type))) return false;
      try {
        replaceWithText(connection, table, column.name, `${INFERRED} TEXT`);
      } catch (error) {
        // A full disk or a broken file has a code of its own, and another remedy.
        if ((codeOf(error) ?? 'SQLITE_ERROR') !== 'SQLITE_ERROR') throw error;
        const advice =
          "Remove the object that depends on the column, or write to a new table with sqlType: 'TEXT' on this field.";
        throw cannotWiden(label, column, 'TEXT', error, advice);
      }
      return true;
    },

    async ensureKey(columns): Promise<void> {
      const key = columns.map((column) => column.name);
      const sets = connection
        .all<{ names: string }>(UNIQUE_SETS, table)
        .map(({ names }): string[] => JSON.parse(names));
      if (sets.some((set) => set.length === key.length && key.every((each) => set.includes(each)))) return;
      connection.exec(`CREATE UNIQUE INDEX ${quote(keyIndexName(table, key))} ON ${name} (${quoteAll(key)})`);
    },

    isRowError: (error) =>
      /^SQLITE_(?:CONSTRAINT|MISMATCH|TOOBIG)/.test(codeOf(error) ?? '') ||
      /generated column/.test(messageOf(error)),
  };
}
