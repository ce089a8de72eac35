import type { Cell } from './cells.js';

export interface Column {
  name: string;
  /** As the database spells it. */
  type: string;
  /** Whether a feed chose the type from the values. Only such a column is ever changed. */
  inferred: boolean;
}

/** A column to add: `type` is a declared field's own, and `cells` are its first values. */
export interface NewColumn {
  name: string;
  type: string | undefined;
  cells: readonly Cell[];
}

/** One row. A column that it leaves out takes its default, or keeps its value in an update. */
export type Values = ReadonlyMap<Column, Cell | null>;

/** One connection to one table. Everything but `connect` and `close` runs inside `transaction`. */
export interface Database {
  /** The table and its database, without the password. */
  readonly label: string;
  /** The table's name in SQL. */
  readonly table: string;
  /** Whether two columns may differ in letter case alone. */
  readonly caseSensitive: boolean;
  /** Resolves false if the database is yet to be made and `create` is not set. */
  connect(create: boolean): Promise<boolean>;
  /** Runs `work` while no other feed writes to the table, and commits unless it throws or is a `trial`. */
  transaction<T>(work: () => Promise<T>, trial?: boolean): Promise<T>;
  /** Undefined if there is no such table. */
  columns(): Promise<Column[] | undefined>;
  /** Throws if the table, which exists, cannot take rows. */
  checkWritable(): Promise<void>;
  acceptsName(name: string): boolean;
  addColumns(columns: readonly NewColumn[], createTable: boolean): Promise<void>;
  /** Lets an inferred column hold `cells`. Resolves true if it held other things and now has to hold text too. */
  widen(column: Column, cells: readonly Cell[]): Promise<boolean>;
  /** Adds a unique index over the columns, unless there is one. */
  ensureKey(key: readonly string[]): Promise<void>;
  /** Resolves with the number of rows that were added or updated. */
  insert(rows: readonly Values[], key: readonly string[], update: boolean): Promise<number>;
  execute(sql: string): Promise<void>;
  /** Whether a row was at fault, and the database is sound. */
  blamesRow(error: unknown): boolean;
  close(): Promise<void>;
}
