import { posix } from 'node:path';
import { Writable } from 'node:stream';
import type { Client } from 'basic-ftp';
import { loadPeer } from '../base/load.js';
import type { Address } from './address.js';
import { isRepeatable, streamOf } from './content.js';
import { storageError } from './failure.js';
import { FtpPool, replyOf } from './ftp-pool.js';
import { isAbandoned, partialName } from './partial-files.js';
import type { Content, FileFacts, PutOptions, Store } from './store.js';

/** Gives undefined where the server says no for good, as it does of a missing file. */
async function unlessRefused<T>(command: Promise<T>): Promise<T | undefined> {
  try {
    return await command;
  } catch (error) {
    if ((replyOf(error) ?? 0) >= 500) return undefined;
    throw error;
  }
}

/** `ensureDir` would enter every folder on the way, which an account may not be allowed to. */
async function makeFolders(client: Client, folder: string): Promise<void> {
  let made = '';
  for (const name of folder.split('/').filter(Boolean)) {
    made += `/${name}`;
    await unlessRefused(client.send(`MKD ${made}`));
  }
}

async function sizeOf(client: Client, file: string): Promise<number | undefined> {
  try {
    return await client.size(file);
  } catch (error) {
    // Any other refusal says nothing about whether the file is there.
    if (replyOf(error) === 550) return undefined;
    throw error;
  }
}

class FtpStore implements Store {
  readonly #pool: FtpPool;
  readonly #label: string;
  readonly #root: string;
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
    return this.#do(`write to ${this.#label}`, true, async (client) => {
      await unlessRefused(client.remove(await this.#upload(client, Buffer.from('\n'))));
      for (const { name, modifiedAt } of (await unlessRefused(client.list(this.#root))) ?? []) {
        const abandoned = isAbandoned(name, modifiedAt?.getTime() ?? Date.now());
        if (abandoned) await unlessRefused(client.remove(this.#root + name));
      }
    });
  }

  stat(path: string): Promise<FileFacts | undefined> {
    return this.#do(`look for ${this.locate(path)}`, true, async (client) => {
      const size = await sizeOf(client, this.#root + path);
      if (size === undefined) return undefined;
      return { size, modified: Number((await unlessRefused(client.lastMod(this.#root + path))) ?? 0) };
    });
  }

  read(path: string, take: (chunk: Buffer) => void): Promise<boolean> {
    return this.#do(`read ${this.locate(path)}`, false, async (client) => {
      if ((await sizeOf(client, this.#root + path)) === undefined) return false;
      const write = (chunk: Buffer, _encoding: string, done: () => void): void => {
        take(chunk);
        done();
      };
      await client.downloadTo(new Writable({ write }), this.#root + path);
      return true;
    });
  }

  put(path: string, content: Content, { keepExisting }: PutOptions = {}): Promise<boolean> {
    const doing = `write ${this.locate(path)}`;
    const target = this.#root + path;
    return this.#do(doing, isRepeatable(content), async (client) => {
      const partial = await this.#upload(client, content);
      if (keepExisting && (await sizeOf(client, target)) !== undefined) {
        await client.remove(partial);
        return false;
      }
      if (await unlessRefused(client.rename(partial, target))) return true;
      // Its folder is missing, or the server, like Windows, does not rename over a file.
      await makeFolders(client, posix.dirname(target));
      if (await unlessRefused(client.rename(partial, target))) return true;
      const old = this.#root + partialName();
      const movedAside =
        (await sizeOf(client, target)) !== undefined && (await unlessRefused(client.rename(target, old)));
      try {
        await client.rename(partial, target);
      } catch (error) {
        if (replyOf(error) === undefined) throw error;
        if (movedAside) await client.rename(old, target);
        await unlessRefused(client.remove(partial));
        throw storageError(error, doing, true);
      }
      if (movedAside) await unlessRefused(client.remove(old));
      return true;
    });
  }

  close(): void {
    this.#pool.close();
  }

  /** Uploads under a partial name, and gives that. */
  async #upload(client: Client, content: Content): Promise<string> {
    if (!this.#hasRoot) await makeFolders(client, this.#root);
    this.#hasRoot = true;
    const partial = this.#root + partialName();
    try {
      await client.uploadFrom(streamOf(content), partial);
    } catch (error) {
      await client.remove(partial).catch(() => {});
      throw error;
    }
    return partial;
  }

  async #do<T>(doing: string, repeatable: boolean, task: (client: Client) => Promise<T>): Promise<T> {
    try {
      return await this.#pool.use(task, repeatable);
    } catch (error) {
      throw storageError(error, doing, false);
    }
  }
}

export async function openFtp(address: Address): Promise<Store> {
  const ftp = await loadPeer('basic-ftp', 'Storing over FTP', () => import('basic-ftp'));
  return new FtpStore(new FtpPool(address, () => new ftp.Client(60_000)), address);
}
