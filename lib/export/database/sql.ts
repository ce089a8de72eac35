import { createHash } from 'node:crypto';
import type { Column } from './database.js';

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

/** Returns the ON CONFLICT clause of an INSERT, which is the same in PostgreSQL and SQLite. */
export function onConflict(key: readonly string[], updated: readonly Column[]): string {
  if (key.length === 0) return '';
  const others = updated.filter(({ name }) => !key.includes(name));
  const changes = others.map(({ name }) => `${quote(name)} = excluded.${quote(name)}`).join(', ');
  return ` ON CONFLICT (${quoteAll(key)}) DO ${changes ? `UPDATE SET ${changes}` : 'NOTHING'}`;
}
