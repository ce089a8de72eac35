import { unescape as unescaped } from 'node:querystring';
import { fileURLToPath } from 'node:url';
import { SilklineError } from '../../base/error.js';
import { parametersOf } from '../../storage/address.js';
import { invalidPostgresUrl, POSTGRES_PARAMETERS } from './postgres-url.js';

/** The parsed URL of a database feed. */
export interface DatabaseTarget {
  engine: 'postgres' | 'sqlite';
  /** A connection string, or a file's path. */
  location: string;
  table: string;
  /** The fields that identify a row. */
  key: string[];
  /** Whether a row with an existing key updates the stored row. Otherwise it is skipped. */
  update: boolean;
  /** Milliseconds to wait for a query result or a lock. */
  timeout: number;
}

const FEED_PARAMETERS: readonly string[] = ['table', 'key', 'onConflict', 'timeout'];

function invalid(message: string): SilklineError {
  return new SilklineError('INVALID_TARGET', message);
}

function sqliteFile(base: string): string {
  const rest = base.slice('sqlite:'.length);
  const file = rest.startsWith('///') ? fileURLToPath(`file:${rest}`) : unescaped(rest.replace(/^\/\//, ''));
  if (file === '' || file === ':memory:')
    throw invalid('A SQLite feed needs a file, as in sqlite:items.db?table=items.');
  return file;
}

export function parseTarget(target: string): DatabaseTarget {
  const engine = /^sqlite:/i.test(target) ? 'sqlite' : 'postgres';
  const [base = ''] = target.split('?', 1);
  const search = target.slice(base.length + 1);
  // Reject an unescaped "?", "/" or "#" in a password here. A later error message could reveal part of that password.
  if (engine === 'postgres' && (/^[^=]*@/.test(search) || /\/\/.*[/#].*@/.test(base)))
    throw invalidPostgresUrl();
  const query = new URLSearchParams(search);
  const known = engine === 'sqlite' ? FEED_PARAMETERS : [...FEED_PARAMETERS, ...POSTGRES_PARAMETERS];
  const { table = 'items', onConflict, timeout = '120000' } = parametersOf(query, known, `the ${engine} URL`);
  const key = [
    ...new Set(query.getAll('key').flatMap((names) => names.split(',').map((name) => name.trim()))),
  ];
  if (table === '' || table.includes('\0')) throw invalid('The parameter "table" needs a name.');
  if (key.includes(''))
    throw invalid('The parameter "key" needs the name of a field, or several comma-separated names.');
  if (!/^[1-9]\d{0,8}$/.test(timeout))
    throw invalid('The parameter "timeout" must be a number of milliseconds.');
  if (onConflict !== undefined && (key.length === 0 || !['skip', 'update'].includes(onConflict))) {
    throw invalid('The parameter "onConflict" must be "skip" or "update", and needs a "key".');
  }
  for (const name of FEED_PARAMETERS) query.delete(name);
  const location = engine === 'sqlite' ? sqliteFile(base) : `${base}${query.size > 0 ? `?${query}` : ''}`;
  return { engine, location, table, key, update: onConflict === 'update', timeout: Number(timeout) };
}
