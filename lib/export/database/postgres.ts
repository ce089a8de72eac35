import { codeOf, SilklineError } from '../../base/error.js';
import { loadPeer } from '../../base/load.js';
import type { OutageContext } from '../../storage/outage.js';
import { type Kind, kindFor } from './cells.js';
import type { Column, Database } from './database.js';
import { PostgresConnection } from './postgres-connection.js';
import { writeRows } from './postgres-insert.js';
import { keyTerms, PostgresKeyIndex } from './postgres-key.js';
import { checkRowRights } from './postgres-rights.js';
import { asText, TYPES } from './postgres-values.js';
import { cannotWiden, isValidName, onConflict, quote } from './sql.js';
import type { DatabaseTarget } from './target.js';

/** Column comments that mark an inferred type. Existing tables contain them, so they must not change. */
const INFERRED = 'silkline: inferred';
const UNTYPED = 'silkline: inferred, no value yet';
const SYSTEM_COLUMNS: ReadonlySet<string> = new Set(['tableoid', 'xmin', 'cmin', 'xmax', 'cmax', 'ctid']);
/**
 * SQLSTATE codes for invalid data, a violated constraint, an exceeded limit, a trigger's exception, or a value for a
 * generated column.
 */
const ROW_ERROR_CODES: RegExp = /^(?:(?:21|22|23|44|54|P0)...|0A000|42804|428C9)$/;

const LOCK = 'SELECT pg_advisory_xact_lock(hashtext($1))';
const COLUMNS = `SELECT attname AS name, format_type(atttypid, NULL) AS type, col_description(attrelid, attnum) AS note,
    attnotnull AND NOT atthasdef AND attidentity = '' OR (SELECT typtype = 'd' FROM pg_type WHERE oid = atttypid)
      OR EXISTS (SELECT FROM pg_constraint WHERE conrelid = attrelid AND contype = 'c' AND attnum = ANY (conkey))
      AS constrained
  FROM pg_attribute WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;
/** The columns that an UPDATE can set. Those that this user may update come first. */
const UPDATABLE = `SELECT attname AS name FROM pg_attribute WHERE attrelid = to_regclass($1) AND attnum > 0
    AND pg_column_is_updatable(attrelid, attnum, true) AND attidentity <> 'a'
    AND coalesce(to_jsonb(pg_attribute) ->> 'attgenerated', '') = ''
  ORDER BY has_column_privilege(attrelid, attnum, 'UPDATE') DESC, attnum`;
const NO_PRIVILEGE = '42501';

type CommentedColumn = Column & { note: string | null };

function isValidIdentifier(name: string): boolean {
  return isValidName(name) && Buffer.byteLength(name) <= 63;
}

export async function postgres(target: DatabaseTarget, context: OutageContext): Promise<Database> {
  const parts = target.table.split('.');
  if (parts.length > 2 || !parts.every(isValidIdentifier)) {
    const message =
      'The parameter "table" must be a name or schema.name, with at most 63 bytes in each part.';
    throw new SilklineError('INVALID_TARGET', message);
  }
  const driver = await loadPeer('pg', 'A PostgreSQL feed', () => import('pg'));
  const connection = new PostgresConnection(driver.default, target, context);
  const table = parts.map(quote).join('.');
  const bareName = parts.at(-1) as string;
  const label = `the table "${target.table}" at ${connection.label}`;
  const keyIndex = new PostgresKeyIndex(connection, table, bareName);
  const { update } = target;
  const execute = async (...statements: string[]): Promise<void> =>
    void (await connection.query(statements.join('; ')));
  const comment = (name: string, kind: Kind | undefined): string =>
    `COMMENT ON COLUMN ${table}.${quote(name)} IS '${kind ? INFERRED : UNTYPED}'`;

  return {
    label,
    table,
    caseSensitive: true,
    connect: () => connection.open().then(() => true),
    acceptsName: (name) => isValidIdentifier(name) && !SYSTEM_COLUMNS.has(name),
    execute,
    ensureKey: (key) => keyIndex.ensure(key),
    isRowError: (error) => ROW_ERROR_CODES.test(codeOf(error) ?? ''),
    close: () => connection.close(),

    transaction: (work, dryRun) =>
      connection.transaction(async () => {
        await connection.query(LOCK, [`silkline ${bareName}`]);
        return work();
      }, dryRun),

    async checkWritable({ columns, key }, declared): Promise<void> {
      const updatable = (update ? await connection.rows<{ name: string }>(UPDATABLE, [table]) : [])
        .flatMap(({ name }) => columns.filter((column) => column.name === name))
        .filter((column) => !key.includes(column));
      const updated =
        declared.length > 0 ? updatable.filter((column) => declared.includes(column)) : updatable.slice(0, 1);
      const conflict = onConflict(key, updated, keyTerms(key, await keyIndex.fit(key, [])));
      // An INSERT of zero rows needs the same privileges as a real one.
      const refusal = await connection.attempt(`INSERT INTO ${table} SELECT WHERE false${conflict}`);
      if (!refusal) return checkRowRights(connection, table, { key, declared }, context.log);
      const rights = ['INSERT', key.length > 0 && 'SELECT', update && 'UPDATE'].filter(Boolean).join(', ');
      const advice =
        codeOf(refusal) === NO_PRIVILEGE ? `. Run: GRANT ${rights} ON ${table} TO <the feed's user>` : '';
      throw new Error(refusal.message + advice, { cause: refusal });
    },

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

    async widen(column, cells, key): Promise<boolean> {
      const { name, type, note } = column as CommentedColumn;
      const columnKind = (Object.keys(TYPES) as Kind[]).find((kind) => TYPES[kind] === type);
      const existing = note === UNTYPED && columnKind === 'text' ? undefined : columnKind;
      const kind = kindFor(cells, existing);
      // If columnKind is undefined, a user has changed the column to another type. Leave it alone.
      if (!columnKind || !kind || kind === existing) return false;
      const becomesText = existing !== undefined && kind === 'text';
      if (becomesText && key.includes(column)) await keyIndex.dropDigestIndex(key);
      // Cast through text, because a direct cast from a float keeps only 15 digits.
      const using = `(${asText(quote(name), existing)})::${TYPES[kind]}`;
      const change = `ALTER TABLE ${table} ALTER COLUMN ${quote(name)} TYPE ${TYPES[kind]} USING ${using}`;
      const refusal =
        kind === columnKind
          ? undefined
          : await connection.attempt(`SET LOCAL extra_float_digits = 3; ${change}`);
      if (refusal && existing !== undefined) {
        const advice = `Drop the object that depends on the column, such as a view, run again, and then recreate it. To keep the type and refuse such rows instead, run: COMMENT ON COLUMN ${table}.${quote(name)} IS NULL`;
        throw cannotWiden(label, column, TYPES[kind], refusal, advice);
      }
      // A column without values is a text column. If it cannot change, it holds the new values as text.
      const unmarked = await connection.attempt(comment(name, kind));
      if (unmarked)
        throw cannotWiden(label, column, TYPES[kind], unmarked, "Run the crawl as the table's owner.");
      return becomesText;
    },

    insert: async (rows, schema) =>
      writeRows({ ...schema, connection, table, update, term: await keyIndex.fit(schema.key, rows) }, rows),
  };
}
