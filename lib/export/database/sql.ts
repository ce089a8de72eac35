import { createHash } from 'node:crypto';
import { messageOf, SilklineError } from '../../base/error.js';
import type { Column, RowValues } from './database.js';

export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quoteAll(names: readonly string[]): string {
  return names.map(quote).join(', ');
}

/**
 * Turns any name into one that every database accepts. Existing tables contain these names, so the result must not
 * change.
 */
export function fallbackName(name: string): string {
  const hash = createHash('sha1').update(name, 'utf16le').digest('hex').slice(0, 8);
  let start = '';
  for (const char of name.replace(/[\p{Cc}\p{Cs}]/gu, '')) {
    if (Buffer.byteLength(start + char) > 54) break;
    start += char;
  }
  return `${start}_${hash}`;
}

export function isValidName(name: string): boolean {
  return name !== '' && !/[\0\p{Cs}]/u.test(name);
}

export function keyIndexName(table: string, key: readonly string[]): string {
  return fallbackName(`${table}_${key.join('_')}_key`);
}

/**
 * Returns the ON CONFLICT clause of an INSERT, which is the same in PostgreSQL and SQLite. `terms` lists what the key's
 * index holds.
 */
export function onConflict(
  key: readonly Column[],
  updated: readonly Column[],
  terms: string = quoteAll(key.map(({ name }) => name)),
): string {
  if (key.length === 0) return '';
  const others = updated.filter((column) => !key.includes(column));
  const changes = others.map(({ name }) => `${quote(name)} = excluded.${quote(name)}`).join(', ');
  return ` ON CONFLICT (${terms}) DO ${changes ? `UPDATE SET ${changes}` : 'NOTHING'}`;
}

/**
 * Whether a row lacks a column that has a constraint. Both databases check NOT NULL and CHECK before ON CONFLICT, so such
 * a row must first be looked up by its key. It may be a valid change to a stored row.
 */
export function isPartial(row: RowValues, constrained: readonly Column[]): boolean {
  return constrained.some((column) => !row.has(column));
}

/** Creates the error that ends the run when a column must become wider, and something prevents that. */
export function cannotWiden(
  label: string,
  column: Column,
  type: string,
  cause: unknown,
  advice: string,
): SilklineError {
  const { detail } = cause as { detail?: string };
  const reason = `${messageOf(cause)}${detail ? ` (${detail})` : ''}`;
  const message = `The column "${column.name}" of ${label} must change from ${column.type} to ${type} to hold a new value, but cannot: ${reason}. ${advice}`;
  return new SilklineError('DATABASE_FAILED', message, { cause });
}
