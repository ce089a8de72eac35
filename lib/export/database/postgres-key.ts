import { codeOf, SilklineError } from '../../base/error.js';
import type { Column, RowValues } from './database.js';
import type { PostgresConnection } from './postgres-connection.js';
import { fallbackName, keyIndexName, quote, quoteAll } from './sql.js';

/** An entry of a B-tree index has at most 2,704 bytes. The rest is left for its header and padding. */
const MAX_KEY_BYTES = 2500;
const TOO_LONG = '54000';

const UNIQUE_INDEXES = `SELECT indimmediate AS immediate FROM pg_index WHERE indrelid = to_regclass($1) AND indisunique
  AND indisvalid AND indpred IS NULL AND indnkeyatts = cardinality($2::text[]) AND $2::text[] <@ ARRAY(
    SELECT attname::text FROM pg_attribute WHERE attrelid = indrelid AND attnum = ANY (indkey[0:indnkeyatts - 1]))`;
const INDEX_BY_NAME = `SELECT indexrelid::regclass::text AS name FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid
  WHERE indrelid = to_regclass($1) AND relname = $2`;

/** Returns the SQL of what the key's index holds for a column. `value` is the SQL of the column's value. */
export type KeyTerm = (column: Column, value: string) => string;

const plainTerm: KeyTerm = (_column, value) => value;

/** Existing indexes hold these expressions, and ON CONFLICT must repeat them, so they must not change. */
const digestTerm: KeyTerm = ({ type }, value) => {
  if (type === 'bytea') return `sha256(${value})`;
  if (type !== 'text' && type !== 'character varying' && type !== 'jsonb') return value;
  // `convert_to` is not allowed in an index. This gives the same bytes.
  return `sha256(decode(replace(${value}::text, chr(92), repeat(chr(92), 2)), 'escape'))`;
};

export function keyTerms(key: readonly Column[], term: KeyTerm): string {
  return key.map((column) => term(column, quote(column.name))).join(', ');
}

/**
 * The unique index of a feed's key. It begins as an ordinary index. When a key is too long for that, an index over the
 * key's SHA-256 replaces it. An index that the user made is never replaced.
 */
export class PostgresKeyIndex {
  readonly #connection: PostgresConnection;
  readonly #table: string;
  readonly #bareName: string;

  constructor(connection: PostgresConnection, table: string, bareName: string) {
    this.#connection = connection;
    this.#table = table;
    this.#bareName = bareName;
  }

  async ensure(key: readonly Column[]): Promise<void> {
    const names = key.map(({ name }) => name);
    const indexes = await this.#connection.rows<{ immediate: boolean }>(UNIQUE_INDEXES, [this.#table, names]);
    if (indexes.some(({ immediate }) => !immediate)) {
      const problem = `The unique constraint on "${names.join(', ')}" of the table ${this.#table} is DEFERRABLE`;
      const advice = 'Create the constraint again as NOT DEFERRABLE, or choose another key.';
      throw new SilklineError('INVALID_TARGET', `${problem}, so ON CONFLICT cannot use it. ${advice}`);
    }
    if (indexes.length > 0 || (await this.#find(this.#nameOf(key, 'sha256')))) return;
    const refusal = await this.#connection.attempt(
      `CREATE UNIQUE INDEX ${quote(keyIndexName(this.#bareName, names))} ON ${this.#table} (${quoteAll(names)})`,
    );
    if (refusal && codeOf(refusal) !== TOO_LONG) throw refusal;
    if (refusal) await this.#connection.query(this.#createDigestIndex(key));
  }

  /** Makes the index fit the keys of `rows`, if it can. Resolves with the form that the index then has. */
  async fit(key: readonly Column[], rows: readonly RowValues[]): Promise<KeyTerm> {
    if (key.length === 0) return plainTerm;
    if (await this.#find(this.#nameOf(key, 'sha256'))) return digestTerm;
    const bytesOf = (row: RowValues): number =>
      key.reduce((sum, column) => sum + Buffer.byteLength(row.get(column)?.text ?? ''), 0);
    if (rows.every((row) => bytesOf(row) <= MAX_KEY_BYTES)) return plainTerm;
    const own = await this.#find(this.#nameOf(key, 'key'));
    if (!own) return plainTerm;
    // A foreign key or a lack of rights can prevent this. The server then refuses only the rows that do not fit.
    const refusal = await this.#connection.attempt(`DROP INDEX ${own}; ${this.#createDigestIndex(key)}`);
    return refusal ? plainTerm : digestTerm;
  }

  /** Drops the digest index, whose expression depends on the types of the key's columns. `ensure` makes a new one. */
  async dropDigestIndex(key: readonly Column[]): Promise<void> {
    const index = await this.#find(this.#nameOf(key, 'sha256'));
    if (index) await this.#connection.query(`DROP INDEX ${index}`);
  }

  #createDigestIndex(key: readonly Column[]): string {
    const unique = `CREATE UNIQUE INDEX ${quote(this.#nameOf(key, 'sha256'))} ON ${this.#table} (${keyTerms(key, digestTerm)})`;
    if (key.length > 1) return unique;
    // A hash index takes values of any length, and keeps the user's `WHERE url = …` fast.
    const lookup = `${quote(this.#nameOf(key, 'hash'))} ON ${this.#table} USING hash (${keyTerms(key, plainTerm)})`;
    return `${unique}; CREATE INDEX IF NOT EXISTS ${lookup}`;
  }

  #nameOf(key: readonly Column[], kind: 'key' | 'sha256' | 'hash'): string {
    const names = key.map(({ name }) => name);
    const ordinary = keyIndexName(this.#bareName, names);
    // `key=a,b` and `key=b,a` are the same key.
    return kind === 'key' ? ordinary : fallbackName(`${this.#bareName}_${names.sort().join('_')}_${kind}`);
  }

  /** Resolves with the SQL name of one of the table's indexes, or undefined if it does not exist. */
  async #find(name: string): Promise<string | undefined> {
    return (await this.#connection.rows<{ name: string }>(INDEX_BY_NAME, [this.#table, name]))[0]?.name;
  }
}
