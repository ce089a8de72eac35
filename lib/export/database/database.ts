import type { Cell } from './cells.js';

export interface Column {
  name: string;
  /** The type name as the database reports it. */
  type: string;
  /** Whether a feed inferred the type from the values. Only such columns are ever altered. */
  inferred: boolean;
  /** Whether a constraint may refuse a new row that has no value for the column. */
  constrained: boolean;
}

/** A column to add. `type` is the field's declared `sqlType`. Without it, the type is inferred from `cells`. */
export interface NewColumn {
  name: string;
  type: string | undefined;
  cells: readonly Cell[];
}

/** One row. A missing column gets its default in an insert, and keeps its value in an update. */
export type RowValues = ReadonlyMap<Column, Cell | null>;

/** The table as the current transaction sees it. `key` and the rows refer to the objects in `columns`. */
export interface Schema {
  columns: readonly Column[];
  key: readonly Column[];
}

/** A connection to one table. Call every method that runs SQL, except `connect` and `close`, inside `transaction`. */
export interface Database {
  /** Names the table and its database in messages. It contains no password. */
  readonly label: string;
  /** The quoted table name, for use in SQL. */
  readonly table: string;
  /** Whether column names are case-sensitive. */
  readonly caseSensitive: boolean;
  /** Connects. Resolves to false if the database does not exist and `create` is false. */
  connect(create: boolean): Promise<boolean>;
  /**
   * Runs `work` in a transaction that locks out other feeds. Rolls back if `work` throws or `dryRun` is set. `work` may
   * run again after a lost connection or a deadlock.
   */
  transaction<T>(work: () => Promise<T>, dryRun?: boolean): Promise<T>;
  /** Returns the table's columns, or undefined if the table does not exist. */
  columns(): Promise<Column[] | undefined>;
  /**
   * Throws if rows cannot be written to the existing table. `declared` are the columns that the rows are known to have,
   * which may be none.
   */
  checkWritable(schema: Schema, declared: readonly Column[]): Promise<void>;
  acceptsName(name: string): boolean;
  addColumns(columns: readonly NewColumn[], createTable: boolean): Promise<void>;
  /**
   * Changes an inferred column's type, if needed, so that it can hold `cells`. Resolves to true if a column of another
   * type became a text column. The key's index may then be gone. Throws DATABASE_FAILED if the type cannot change.
   */
  widen(column: Column, cells: readonly Cell[], key: readonly Column[]): Promise<boolean>;
  /** Adds a unique index over the columns, unless there is one. */
  ensureKey(key: readonly Column[]): Promise<void>;
  /** Resolves with the number of rows that were added or updated. */
  insert(rows: readonly RowValues[], schema: Schema): Promise<number>;
  execute(sql: string): Promise<void>;
  /** Returns whether the error was caused by a row's data, and not by the database or the connection. */
  isRowError(error: unknown): boolean;
  close(): Promise<void>;
}
