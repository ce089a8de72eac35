import type { Log } from '../../base/log.js';
import type { Column } from './database.js';
import type { PostgresConnection } from './postgres-connection.js';

/** The sequences in the columns' defaults that this user may not advance. CASE keeps the test from other relations. */
const FORBIDDEN_SEQUENCES = `SELECT attname AS name, refobjid::regclass::text AS sequence FROM pg_attrdef
  JOIN pg_attribute ON attrelid = adrelid AND attnum = adnum
  JOIN pg_depend ON classid = 'pg_attrdef'::regclass AND objid = pg_attrdef.oid AND refclassid = 'pg_class'::regclass
  JOIN pg_class ON pg_class.oid = refobjid
  WHERE adrelid = to_regclass($1)
    AND CASE WHEN relkind = 'S' THEN NOT has_sequence_privilege(refobjid, 'USAGE, UPDATE') END`;
const WITHOUT_POLICY = `SELECT WHERE row_security_active(to_regclass($1)) AND NOT EXISTS (
  SELECT FROM pg_policy WHERE polrelid = to_regclass($1) AND polcmd IN ('a', '*') AND polpermissive)`;

/**
 * Throws if the user lacks a right that PostgreSQL checks only for a real row. The rows have values for the key and the
 * declared columns, so the defaults of those are not used. Undeclared items may fill any column, so they get a warning.
 */
export async function checkRowRights(
  connection: PostgresConnection,
  table: string,
  { key, declared }: Record<'key' | 'declared', readonly Column[]>,
  log: Log,
): Promise<void> {
  const given = [...key, ...declared];
  const sequences = await connection.rows<{ name: string; sequence: string }>(FORBIDDEN_SEQUENCES, [table]);
  const needed = sequences.find(({ name }) => !given.some((column) => column.name === name));
  if (needed) {
    const advice = `Run: GRANT USAGE ON SEQUENCE ${needed.sequence} TO <the feed's user>. If every item has a value for that column, name it in the option "fields" instead`;
    const message = `permission denied for the sequence of the column "${needed.name}". ${advice}`;
    if (declared.length > 0) throw new Error(message);
    log.warn(`The table ${table} may refuse the rows: ${message}.`);
  }
  if ((await connection.rows(WITHOUT_POLICY, [table])).length > 0) {
    const advice = `Run: CREATE POLICY feed ON ${table} TO <the feed's user> USING (true)`;
    throw new Error(`it has row-level security, and no policy allows an INSERT. ${advice}`);
  }
}
