import { closeSync, existsSync, fstatSync, mkdirSync, openSync, rmSync } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { open, type RootDatabase } from 'lmdb';
import { codeOf, messageOf, SilklineError, wrapError } from '../../base/error.js';
import { hasRoom, isDamaged, LOCK_TABLE_BYTES, makeLockTable } from '../../base/lmdb-file.js';
import { renameOverSync } from '../../base/rename.js';

/** A cached response. Its field names are part of the cache format. */
export interface Entry {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
  /** When the request was sent. Like `storedAt`, it is in milliseconds since 1970. */
  askedAt: number;
  storedAt: number;
  /** A hash of the request headers that its `Vary` names. */
  variant: string;
}

/** The format version of the keys and values. A cache without a version has format 1. */
const FORMAT = 1;

type Database = RootDatabase<Buffer, string>;
type Change = [key: string, value: Buffer];
type Warn = (key: string, message: string) => void;

const NO_SPACE: ReadonlySet<string | undefined> = new Set(['ENOSPC', 'EDQUOT', 'EFBIG']);
/** A commit waits for the disk. Responses wait for it only when this many bytes are not yet written. */
const MAX_UNWRITTEN_BYTES: number = 16 * 1024 * 1024;
const DISK_FULL = 'the disk is full';

function serialize(entry: Entry | undefined): Buffer {
  if (!entry) return Buffer.alloc(0);
  const { body, ...head } = entry;
  return Buffer.concat([Buffer.from(`${JSON.stringify(head)}\n`), body]);
}

/** Throws if the value is damaged. */
function parseEntry(value: Buffer): Entry {
  const newline = value.indexOf(10);
  const head = JSON.parse(value.toString('utf8', 0, newline));
  if (!Number.isInteger(head.status) || !head.headers) throw new Error('it has no status or no headers');
  return { ...head, body: value.subarray(newline + 1) };
}

/**
 * The cache's folder. Several processes may use it at once. A value is a line of JSON, then the body.
 *
 * A damaged file or a failed write is a warning, and costs only the cache. The pages then come from the network.
 */
export class CacheStore {
  readonly #folder: string;
  readonly #warn: Warn;
  /** Unset if the run goes on without a cache. */
  #database: Database | undefined;
  /** A descriptor of the database's file, to watch its size. */
  #file: number | undefined;
  #size = 0;
  /** The latest change of each key that is still being written. An empty buffer is a removal. */
  readonly #unwritten: Map<string, Buffer> = new Map();
  #unwrittenBytes = 0;
  /** The changes that wait for the current transaction to end. */
  readonly #nextBatch: Change[] = [];
  /**
   * Resolves when all changes so far are written. Only one transaction may be under way. With two, lmdb can report both
   * as done while the thread of one still uses the database, and closing it then crashes the process.
   */
  #written: Promise<void> = Promise.resolve();
  /** Set once a write has failed. It holds the keys whose entries could not be replaced or removed. */
  #outdated: Set<string> | undefined;

  constructor(folder: string, warn: Warn) {
    this.#folder = folder;
    this.#warn = warn;
    try {
      this.#open(join(folder, 'responses.mdb'));
    } catch (error) {
      this.close().catch(() => {});
      if (NO_SPACE.has(codeOf(error))) this.#stopWriting(messageOf(error));
      else throw wrapError(error, 'CACHE_FAILED', `Cannot open the cache in ${folder}`);
    }
  }

  get(key: string): Entry | undefined {
    if (this.#outdated?.has(key)) return undefined;
    try {
      // Copy an unwritten value, because the caller may change the body.
      const unwritten = this.#unwritten.get(key);
      const value = unwritten ? Buffer.from(unwritten) : this.#usable()?.get(key);
      return value?.length ? parseEntry(value) : undefined;
    } catch (error) {
      const message = `The cache in ${this.#folder} has a damaged entry, so its page is fetched again: ${messageOf(error)}`;
      this.#warn('cache entry', message);
      return undefined;
    }
  }

  /** Stores the entry, or removes the key if `entry` is undefined. It never rejects. */
  async set(key: string, entry: Entry | undefined): Promise<void> {
    const value = serialize(entry);
    this.#unwritten.set(key, value);
    this.#unwrittenBytes += value.length;
    if (this.#nextBatch.push([key, value]) === 1)
      this.#written = this.#written.then(() => this.#write(this.#nextBatch.splice(0)));
    if (this.#unwrittenBytes > MAX_UNWRITTEN_BYTES) await this.#written;
  }

  async close(): Promise<void> {
    await this.#written;
    const database = this.#usable();
    if (this.#file !== undefined) closeSync(this.#file);
    this.#database = undefined;
    this.#file = undefined;
    await database?.close();
  }

  #open(path: string): void {
    // Only the owner may read the folder, because it can contain cookies and pages from behind a login.
    mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
    if (existsSync(path) && isDamaged(path)) {
      renameOverSync(path, `${path}.damaged`);
      rmSync(`${path}-lock`, { force: true });
      const message = `The cache in ${this.#folder} is truncated or damaged, so the crawl starts a new cache. You can delete ${path}.damaged.`;
      this.#warn('cache file', message);
    }
    if (!existsSync(path) && !hasRoom(this.#folder, LOCK_TABLE_BYTES))
      return void this.#stopWriting(DISK_FULL);
    makeLockTable(path);
    // After a failed commit, `eventTurnBatching` leaves an unhandled rejection, and `overlappingSync` never closes.
    this.#database = open({ path, encoding: 'binary', eventTurnBatching: false, overlappingSync: false });
    this.#file = openSync(path, 'r');
    this.#checkFormat(this.#database);
  }

  /** The database, unless its file has been cut short since it was opened. Even closing it would then crash. */
  #usable(): Database | undefined {
    if (!this.#database || this.#file === undefined) return this.#database;
    const { size } = fstatSync(this.#file);
    if (size < this.#size) {
      this.#database = undefined;
      this.#warn('cache file', `The cache in ${this.#folder} was truncated. The crawl continues without it.`);
    }
    this.#size = size;
    return this.#database;
  }

  async #write(changes: Change[]): Promise<void> {
    try {
      if (!this.#outdated && !hasRoom(this.#folder, this.#unwrittenBytes)) this.#stopWriting(DISK_FULL);
      const database = this.#outdated ? undefined : this.#usable();
      await database?.batch(() => {
        for (const [key, value] of changes) {
          if (value.length > 0) database.put(key, value);
          else database.remove(key);
        }
      });
    } catch (error) {
      // lmdb reports the real cause through a second promise, which it rejects a moment later.
      const { commitError } = error as { commitError?: Promise<never> };
      const cause = await Promise.race([commitError?.catch((real) => real), setImmediate()]);
      this.#stopWriting(messageOf(cause ?? error));
    }
    for (const [key, value] of changes) {
      this.#unwrittenBytes -= value.length;
      if (this.#unwritten.get(key) === value) this.#unwritten.delete(key);
      if (this.#outdated && this.get(key)) this.#outdated.add(key);
    }
  }

  #stopWriting(why: string): void {
    this.#outdated ??= new Set();
    this.#warn(
      'cache',
      `Cannot write to the cache in ${this.#folder}: ${why}. The crawl continues, but caches no more pages.`,
    );
  }

  #checkFormat(database: Database): void {
    const stored = database.get('format');
    if (!stored) {
      try {
        database.putSync('format', Buffer.from(String(FORMAT)));
      } catch (error) {
        this.#stopWriting(messageOf(error));
      }
      return;
    }
    const format = Number(stored.toString());
    if (format === FORMAT) return;
    const message = `The cache in ${this.#folder} has format ${format}, and this version of Silkline reads format ${FORMAT}. Upgrade Silkline, or delete the folder.`;
    throw new SilklineError('CACHE_FORMAT', message);
  }
}
