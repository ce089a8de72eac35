import { getTableName, isTable } from 'drizzle-orm/table';
import { getTableColumns } from 'drizzle-orm/utils';
import { describe } from '../base/check.js';
import { messageOf, SilklineError } from '../base/error.js';
import type { Fields, Loose } from '../model/item.js';
import { declare, type ItemDeclaration } from './define-item.js';
import type { Values } from './item.js';
import type { Extended } from './item-types.js';

/** The parts of a Drizzle table that the types below need. */
interface Table {
  readonly $inferInsert: object;
  readonly $inferSelect: object;
}

/** A Drizzle database or transaction. */
interface Database {
  insert(table: Loose): Loose;
}

/** An item type whose items are rows of a Drizzle table. */
export interface TableItemDeclaration<Item, T extends Table> extends ItemDeclaration<Item> {
  /** Returns a declaration for the same table, with these fields added or changed. */
  extend<More extends Fields>(fields: More): TableItemDeclaration<Extended<Item, More>, T>;
  /** Returns the item's values for the table's columns, without saving them. */
  toRow(item: Partial<Item>): T['$inferInsert'];
  /** Inserts the item and returns the stored row. MySQL cannot return rows, so there it returns the values sent. */
  save(database: Database, item: Partial<Item>): Promise<T['$inferSelect']>;
}

// The build compiles Drizzle's three functions into dist/. They read a table through global symbols, so they
// work with the user's own copy of Drizzle, and Silkline loads without one.
function describeTable(table: unknown): { name: string; columns: object } {
  if (isTable(table)) return { name: getTableName(table), columns: getTableColumns(table) };
  throw new SilklineError(
    'INVALID_TABLE',
    `defineTableItem() takes a Drizzle table, but got ${describe(table)}.`,
  );
}

/** Declares an item type with a field for each column of a Drizzle table. `fields` adds fields or metadata. */
export function defineTableItem<T extends Table, More extends Fields = Record<never, never>>(
  table: T,
  fields?: More,
): TableItemDeclaration<Extended<Partial<T['$inferInsert']>, More>, T> {
  const { name, columns } = describeTable(table);

  function toRow(item: Values): Values {
    const names = Object.keys(columns).filter((key) => item[key] !== undefined);
    return Object.fromEntries(names.map((key) => [key, item[key]]));
  }

  async function save(database: Database, item: Values): Promise<object> {
    const row = toRow(item);
    try {
      const insert = database.insert(table).values(row);
      if (insert.returning) return (await insert.returning())[0];
      await insert;
      return row;
    } catch (cause) {
      // Drizzle's message is only the query and its values. The database's own error is in `cause`.
      const reason = messageOf((cause as Error | undefined)?.cause ?? cause);
      throw new SilklineError('SAVE_FAILED', `Cannot save an item to the table ${name}: ${reason}`, {
        cause,
      });
    }
  }

  const base = Object.entries(columns).map(([key, column]) => [key, Object.freeze({ column })]);
  return declare(Object.fromEntries(base), fields ?? {}, { toRow, save }) as ReturnType<
    typeof defineTableItem<T, More>
  >;
}
