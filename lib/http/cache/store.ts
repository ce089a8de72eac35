import { mkdirSync } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import { join } from 'node:path';
import { open, type RootDatabase } from 'lmdb';
import { SilklineError, wrapError } from '../../base/error.js';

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

/** The cache's folder. Several processes may use it at once. A value is a line of JSON, then the body. */
export class CacheStore {
  readonly #folder: string;
  readonly #database: RootDatabase<Buffer, string>;

  constructor(folder: string) {
    this.#folder = folder;
    try {
      // Only the owner may read the folder, because it can contain cookies and pages from behind a login.
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      this.#database = open({ path: join(folder, 'responses.mdb'), encoding: 'binary' });
      this.#checkFormat();
    } catch (error) {
      throw wrapError(error, 'CACHE_FAILED', `Cannot open the cache in ${folder}`);
    }
  }

  get(key: string): Entry | undefined {
    const value = this.#database.get(key);
    if (!value) return undefined;
    const newline = value.indexOf(10);
    return { ...JSON.parse(value.toString('utf8', 0, newline)), body: value.subarray(newline + 1) };
  }

  /** Stores the entry, or removes the key if `entry` is undefined. */
  async set(key: string, entry: Entry | undefined): Promise<void> {
    try {
      if (!entry) return void (await this.#database.remove(key));
      const { body, ...head } = entry;
      await this.#database.put(key, Buffer.concat([Buffer.from(`${JSON.stringify(head)}\n`), body]));
    } catch (error) {
      throw wrapError(error, 'CACHE_FAILED', `Cannot write to the cache in ${this.#folder}`);
    }
  }

  close(): Promise<void> {
    return this.#database.close();
  }

  #checkFormat(): void {
    const stored = this.#database.get('format');
    if (!stored) return void this.#database.putSync('format', Buffer.from(String(FORMAT)));
    const format = Number(stored.toString());
    if (format === FORMAT) return;
    this.close().catch(() => {});
    const message = `The cache in ${this.#folder} has format ${format}, and this version of Silkline reads format ${FORMAT}. Upgrade Silkline, or delete the folder.`;
    throw new SilklineError('CACHE_FORMAT', message);
  }
}
