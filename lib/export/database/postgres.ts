import { codeOf, SilklineError } from '../../base/error.js';
import { loadPeer } from '../../base/load.js';
import { type Kind, kindFor } from './cells.js';
import type { Column, Database } from './database.js';
import { PostgresConnection } from './postgres-connection.js';
import { insertStatements } from './postgres-insert.js';
import { asText, TYPES } from './postgres-values.js';
import { isValidName, keyIndexName, quote, quoteAll } from './sql.js';
import type { DatabaseTarget } from './target.js';

/** Column comments that mark an inferred type. Existing tables contain them, so they must not change. */
const INFERRED = 'silkline: inferred';
const UNTYPED = 'silkline: inferred, no value yet';
const SYSTEM_COLUMNS: ReadonlySet<string> = new Set(['tableoid', 'xmin', 'cmin', 'xmax', 'cmax', 'ctid']);
/**
 * SQLSTATE codes for invalid data, a violated constraint, an exceeded limit, a trigger's exception, or a failed type
 * change.
 */
const ROW_ERROR_CODES: RegExp = /^(?:(?:21|22|23|44|54|P0)...|0A000|42804|428C9)$/;

const LOCK = 'SELECT pg_advisory_xact_lock(hashtext($1))';
const COLUMNS = `SELECT attname AS name, format_type(atttypid, NULL) AS type, col_description(attrelid, attnum) AS note
  FROM pg_attribute WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;
const HAS_KEY = `SELECT FROM pg_index WHERE indrelid = to_regclass($1) AND indisunique AND indisvalid AND indimmediate
  AND indpred IS NULL AND indnkeyatts = cardinality($2::text[]) AND $2::text[] <@ ARRAY(
    SELECT attname::text FROM pg_attribute WHERE attrelid = indrelid AND attnum = ANY (indkey[0:indnkeyatts - 1]))`;

type CommentedColumn = Column & { note: string | null };

function isValidIdentifier(name: string): boolean {
  return isValidName(name) && Buffer.byteLength(name) <= 63;
}

export async function postgres(target: DatabaseTarget): Promise<Database> {
  const parts = target.table.split('.');
  if (parts.length > 2 || !parts.every(isValidIdentifier)) {
    const message = 'The parameter "table" must be a name or schema.name, each of 63 bytes at most.';
    throw new SilklineError('INVALID_TARGET', message);
  }
  const driver = await loadPeer('pg', 'A PostgreSQL feed', () => import('pg'));
  const connection = new PostgresConnection(driver.default, target);
  const table = parts.map(quote).join('.');
  const bareName = parts.at(-1) as string;
  const execute = async (...statements: string[]): Promise<void> =>
    void (await connection.query(statements.join('; ')));
  const comment = (name: string, kind: Kind | undefined): string =>
    `COMMENT ON COLUMN ${table}.${quote(name)} IS '${kind ? INFERRED : UNTYPED}'`;

  return {
    label: `the table "${target.table}" at ${connection.label}`,
    table,
    caseSensitive: true,
    connect: () => connection.open().then(() => true),
    acceptsName: (name) => isValidIdentifier(name) && !SYSTEM_COLUMNS.has(name),
    execute,
    // An INSERT of zero rows needs the same privileges as a real one.
    checkWritable: () => execute(`INSERT INTO ${table} SELECT WHERE false`),
    isRowError: (error) => ROW_ERROR_CODES.test(codeOf(error) ?? ''),
    close: () => connection.close(),

    transaction: (work, dryRun) =>
      connection.transaction(async () => {
        await connection.query(LOCK, [`silkline ${bareName}`]);
        return work();
      }, dryRun),

    async columns(): Promise<Column[] | undefined> {
      const { rows } = await connection.query<CommentedColumn>(COLUMNS, [table]);
      if (rows.length === 0) return undefined;
      return rows.map((column) => ({
        ...column,
        inferred: column.note === INFERRED || column.note === UNTYPED,
      }));
    },

    addColumns(columns, createTable): Promise<void> {
      const definitions = columns.map(
        ({ name, type, cells }) => `${quote(name)} ${type ?? TYPES[kindFor(cells) ?? 'text']}`,
      );
      const change = createTable
        ? `CREATE TABLE ${table} (${definitions.join(', ')})`
        : `ALTER TABLE ${table} ${definitions.map((definition) => `ADD COLUMN ${definition}`).join(', ')}`;
      const inferred = columns.filter(({ type }) => type === undefined);
      return execute(change, ...inferred.map(({ name, cells }) => comment(name, kindFor(cells))));
    },

    async widen(column, cells): Promise<boolean> {
      const { name, type, note } = column as CommentedColumn;
      const columnKind = (Object.keys(TYPES) as Kind[]).find((kind) => TYPES[kind] === type);
      const existing = note === UNTYPED && columnKind === 'text' ? undefined : columnKind;
      const kind = kindFor(cells, existing);
      // If columnKind is undefined, a user has changed the column to another type. Leave it alone.
      if (!columnKind || !kind || kind === existing) return false;
      // Cast through text, because a direct cast from a float keeps only 15 digits.
      const using = `(${asText(quote(name), existing)})::${TYPES[kind]}`;
      const change = `ALTER TABLE ${table} ALTER COLUMN ${quote(name)} TYPE ${TYPES[kind]} USING ${using}`;
      await execute(...(kind === columnKind ? [] : [change]), comment(name, kind));
      return existing !== undefined && kind === 'text';
    },

    async ensureKey(key): Promise<void> {
      if ((await connection.query(HAS_KEY, [table, key])).rowCount) return;
      await execute(
        `CREATE UNIQUE INDEX ${quote(keyIndexName(bareName, key))} ON ${table} (${quoteAll(key)})`,
      );
    },

    async insert(rows, key, update): Promise<number> {
      let written = 0;
      for (const [sql, parameters] of insertStatements(table, rows, key, update)) {
        written += (await connection.query(sql, parameters)).rowCount ?? 0;
      }
      return written;
    },
  };
}
