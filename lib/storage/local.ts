import { constants, createReadStream, createWriteStream } from 'node:fs';
import { copyFile, link, mkdir, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { codeOf } from '../base/error.js';
import { renameOver } from '../base/rename.js';
import { streamOf } from './content.js';
import { storageError } from './failure.js';
import { partialName, removeAbandoned } from './partial-files.js';
import type { Content, FileStats, PutOptions, Store } from './store.js';

const NOT_FOUND_CODES: ReadonlySet<string | undefined> = new Set(['ENOENT', 'ENOTDIR']);

/** Links or copies `from` to `to`, and never overwrites. Returns false if `to` already exists. */
async function linkIfAbsent(from: string, to: string): Promise<boolean> {
  try {
    // Some file systems, FAT among them, have no hard links.
    await link(from, to).catch(() => copyFile(from, to, constants.COPYFILE_EXCL));
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw error;
  }
}

/** A folder on this machine. */
export class LocalStore implements Store {
  readonly folder: string;

  constructor(folder: string) {
    this.folder = resolve(folder);
  }

  locate(path: string): string {
    return join(this.folder, path);
  }

  async check(): Promise<void> {
    try {
      await mkdir(this.folder, { recursive: true });
      await removeAbandoned(this.folder);
      const probe = this.locate(partialName());
      await writeFile(probe, '\n').finally(() => rm(probe, { force: true }));
    } catch (error) {
      throw storageError(error, `write to the folder ${this.folder}`, false);
    }
  }

  async stat(path: string): Promise<FileStats | undefined> {
    try {
      const found = await stat(this.locate(path));
      return { size: found.size, modified: found.mtimeMs, isFolder: found.isDirectory() };
    } catch (error) {
      if (NOT_FOUND_CODES.has(codeOf(error))) return undefined;
      throw storageError(error, `read ${this.locate(path)}`);
    }
  }

  async read(path: string, onChunk: (chunk: Buffer) => void): Promise<boolean> {
    try {
      for await (const chunk of createReadStream(this.locate(path))) onChunk(chunk);
      return true;
    } catch (error) {
      if (NOT_FOUND_CODES.has(codeOf(error))) return false;
      throw storageError(error, `read ${this.locate(path)}`);
    }
  }

  async put(path: string, content: Content, { keepExisting }: PutOptions = {}): Promise<boolean> {
    const target = this.locate(path);
    try {
      await mkdir(dirname(target), { recursive: true });
      if ('file' in content && content.move && !keepExisting) {
        try {
          await renameOver(content.file, target);
          return true;
        } catch (error) {
          if (codeOf(error) !== 'EXDEV') throw error;
          // The target is on another file system. Put the temporary copy in the target's folder, because a rename
          // cannot cross file systems.
          return await this.#copy(content, dirname(target), target, false);
        }
      }
      return await this.#copy(content, this.folder, target, Boolean(keepExisting));
    } catch (error) {
      throw storageError(error, `write ${target}`);
    }
  }

  close(): void {}

  /**
   * Writes and flushes a temporary file in `folder` before it gets its final name, so a crash leaves no partial target.
   */
  async #copy(content: Content, folder: string, target: string, keepExisting: boolean): Promise<boolean> {
    const partial = join(folder, partialName());
    try {
      await pipeline(streamOf(content), createWriteStream(partial, { flush: true }));
      if (keepExisting) return await linkIfAbsent(partial, target);
      await renameOver(partial, target);
      return true;
    } finally {
      await rm(partial, { force: true });
    }
  }
}
