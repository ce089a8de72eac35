import { accessSync, constants, existsSync, mkdirSync, statSync } from 'node:fs';
import path, { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type Libsql from 'libsql';
import { codeOf } from '../../base/error.js';

/** The driver writes every JavaScript number as a float, so an integer has to be a BigInt. */
export type Parameter = string | number | bigint | Buffer | null;

/** Returns `file` if it exists, and otherwise its nearest parent that does. On Windows, even the root may be missing. */
export function nearestExisting(
  file: string,
  exists: (path: string) => boolean = existsSync,
  paths: { dirname(path: string): string } = path,
): string {
  if (exists(file)) return file;
  const parent = paths.dirname(file);
  if (parent === file) throw new Error(`the drive or share ${file} does not exist`);
  return nearestExisting(parent, exists, paths);
}

/** Throws unless a file can be written or created at this path. */
function checkWritable(file: string): void {
  const found = nearestExisting(file);
  if (statSync(found).isDirectory() === (found === file)) {
    throw new Error(found === file ? 'it is a folder' : `${found} is not a folder`);
  }
  accessSync(found, constants.W_OK);
}

/** A connection to a SQLite file that other processes may also be using. */
export class SqliteConnection {
  readonly #driver: typeof Libsql;
  readonly #file: string;
  readonly #timeout: number;
  /** Prepared statements are cached, because the driver frees a statement's memory only long after its last use. */
  readonly #statements: Map<string, Libsql.Statement> = new Map();
  #handle: Libsql.Database | undefined;

  constructor(driver: typeof Libsql, file: string, timeout: number) {
    this.#driver = driver;
    this.#file = file;
    this.#timeout = timeout;
  }

  open(create: boolean): boolean {
    if (this.#handle) return true;
    checkWritable(this.#file);
    if (!create && !existsSync(this.#file)) return false;
    mkdirSync(dirname(this.#file), { recursive: true });
    this.#handle = new this.#driver(this.#file);
    return true;
  }

  exec(sql: string): void {
    this.#handle?.exec(sql);
  }

  all<T>(sql: string, ...parameters: Parameter[]): T[] {
    return this.#prepared(sql).all(parameters) as T[];
  }

  /** Runs a statement, and returns the number of changed rows. */
  run(sql: string, parameters: Parameter[]): number {
    return this.#prepared(sql).run(parameters).changes;
  }

  async transaction<T>(work: () => Promise<T>, dryRun = false): Promise<T> {
    await this.#execWhenUnlocked('BEGIN IMMEDIATE');
    try {
      const result = await work();
      if (!dryRun) await this.#execWhenUnlocked('COMMIT');
      return result;
    } finally {
      if (this.#handle?.inTransaction) this.exec('ROLLBACK');
    }
  }

  close(): void {
    this.#statements.clear();
    this.#handle?.close();
    this.#handle = undefined;
  }

  #prepared(sql: string): Libsql.Statement {
    const cached = this.#statements.get(sql);
    if (cached) return cached;
    if (this.#statements.size >= 2000) this.#statements.clear();
    const statement = (this.#handle as Libsql.Database).prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }

  /**
   * Retries while the database is locked. SQLite's `busy_timeout` would block the event loop, and so every download.
   */
  async #execWhenUnlocked(sql: string): Promise<void> {
    for (const end = performance.now() + this.#timeout; ; await sleep(1 + Math.random() * 15)) {
      try {
        return this.exec(sql);
      } catch (cause) {
        if (!codeOf(cause)?.startsWith('SQLITE_BUSY')) throw cause;
        if (performance.now() > end)
          throw new Error(`another program kept it locked for ${this.#timeout} ms`, { cause });
      }
    }
  }
}
