import { posix } from 'node:path';
import { Writable } from 'node:stream';
import type { Client } from 'basic-ftp';
import { loadPeer } from '../base/load.js';
import type { Address } from './address.js';
import { streamOf } from './content.js';
import { storageError, transientStorageError } from './failure.js';
import { ftpTroubleOf, replyCodeOf } from './ftp-errors.js';
import { FtpPool } from './ftp-pool.js';
import { isAbandoned, partialName } from './partial-files.js';
import type { Content, FileStats, PutOptions, Store } from './store.js';

/** Resolves to undefined if the server replies with a permanent error (5xx), as it does for a missing file. */
async function ignorePermanentError<T>(command: Promise<T>): Promise<T | undefined> {
  try {
    return await command;
  } catch (error) {
    if ((replyCodeOf(error) ?? 0) >= 500 && !ftpTroubleOf(error)) return undefined;
    throw error;
  }
}

/** Creates a folder and its parents. basic-ftp's `ensureDir` enters each parent, which the account may not permit. */
async function makeFolders(client: Client, folder: string): Promise<void> {
  let current = '';
  for (const name of folder.split('/').filter(Boolean)) {
    current += `/${name}`;
    await ignorePermanentError(client.send(`MKD ${current}`));
  }
}

async function sizeOf(client: Client, file: string): Promise<number | undefined> {
  try {
    return await client.size(file);
  } catch (error) {
    // Only 550 means that the file is missing. Other reply codes do not show whether it exists.
    if (replyCodeOf(error) === 550) return undefined;
    throw error;
  }
}

class FtpStore implements Store {
  readonly #pool: FtpPool;
  readonly #label: string;
  readonly #root: string;
  /** The partial files of uploads whose connection was lost. The next upload removes them. */
  readonly #leftovers: string[] = [];
  #hasRoot = false;

  constructor(pool: FtpPool, address: Address) {
    this.#pool = pool;
    this.#label = address.label;
    this.#root = `/${address.prefix}`;
  }

  locate(path: string): string {
    return this.#label + path;
  }

  check(): Promise<void> {
    return this.#execute(`write to ${this.#label}`, async (client) => {
      await ignorePermanentError(client.remove(await this.#upload(client, Buffer.from('\n'))));
      for (const { name, modifiedAt } of (await ignorePermanentError(client.list(this.#root))) ?? []) {
        const abandoned = isAbandoned(name, modifiedAt?.getTime() ?? Date.now());
        if (abandoned) await ignorePermanentError(client.remove(this.#root + name));
      }
    });
  }

  stat(path: string): Promise<FileStats | undefined> {
    return this.#execute(`look for ${this.locate(path)}`, async (client) => {
      const size = await sizeOf(client, this.#root + path);
      if (size === undefined) return undefined;
      return { size, modified: Number((await ignorePermanentError(client.lastMod(this.#root + path))) ?? 0) };
    });
  }

  read(path: string, onChunk: (chunk: Buffer) => void): Promise<boolean> {
    return this.#execute(`read ${this.locate(path)}`, async (client) => {
      if ((await sizeOf(client, this.#root + path)) === undefined) return false;
      const write = (chunk: Buffer, _encoding: string, done: (error?: Error) => void): void => {
        try {
          onChunk(chunk);
          done();
        } catch (error) {
          done(error as Error);
        }
      };
      await client.downloadTo(new Writable({ write }), this.#root + path);
      return true;
    });
  }

  put(path: string, content: Content, { keepExisting }: PutOptions = {}): Promise<boolean> {
    const action = `write ${this.locate(path)}`;
    const target = this.#root + path;
    return this.#execute(action, async (client) => {
      const partial = await this.#upload(client, content);
      let renamed = false;
      try {
        if (keepExisting && (await sizeOf(client, target)) !== undefined) return false;
        await this.#rename(client, partial, target, action);
        renamed = true;
        return true;
      } finally {
        if (!renamed) await this.#removePartial(client, partial);
      }
    });
  }

  close(): void {
    this.#pool.close();
  }

  /** Uploads the content under a temporary name, and returns that path. */
  async #upload(client: Client, content: Content): Promise<string> {
    if (!this.#hasRoot) await makeFolders(client, this.#root);
    this.#hasRoot = true;
    for (const leftover of this.#leftovers.splice(0)) await this.#removePartial(client, leftover);
    const partial = this.#root + partialName();
    try {
      await client.uploadFrom(streamOf(content), partial);
    } catch (error) {
      await this.#removePartial(client, partial);
      throw error;
    }
    return partial;
  }

  async #rename(client: Client, partial: string, target: string, action: string): Promise<void> {
    if (await ignorePermanentError(client.rename(partial, target))) return;
    // The rename failed. Either the target's folder is missing, or the server cannot rename over an existing file
    // (Windows servers cannot). Create the folder first.
    await makeFolders(client, posix.dirname(target));
    if (await ignorePermanentError(client.rename(partial, target))) return;
    // Move the existing file to a backup name instead of deleting it, so that it can be restored if the rename fails.
    const backup = this.#root + partialName();
    const hasBackup =
      (await sizeOf(client, target)) !== undefined &&
      (await ignorePermanentError(client.rename(target, backup)));
    try {
      await client.rename(partial, target);
    } catch (error) {
      if (replyCodeOf(error) === undefined || ftpTroubleOf(error)) throw error;
      if (hasBackup) await client.rename(backup, target);
      throw storageError(error, action, true);
    }
    if (hasBackup) await ignorePermanentError(client.remove(backup));
  }

  async #removePartial(client: Client, partial: string): Promise<void> {
    await ignorePermanentError(client.remove(partial)).catch(() => this.#leftovers.push(partial));
  }

  async #execute<T>(action: string, task: (client: Client) => Promise<T>): Promise<T> {
    try {
      return await this.#pool.use(task);
    } catch (error) {
      const trouble = ftpTroubleOf(error);
      throw trouble ? transientStorageError(error, action, trouble) : storageError(error, action, false);
    }
  }
}

export async function openFtp(address: Address): Promise<Store> {
  const ftp = await loadPeer('basic-ftp', 'Storing over FTP', () => import('basic-ftp'));
  return new FtpStore(new FtpPool(address, () => new ftp.Client(60_000)), address);
}
