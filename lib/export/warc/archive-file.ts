import { closeSync, constants, fdatasync, fstatSync, ftruncateSync, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { SilklineError } from '../../base/error.js';
import { readAt, writeAt } from '../../base/temp-file.js';
import type { RunContext } from '../../core/context.js';
import { CutShort, Damage } from '../../http/warc/chunks.js';
import { RecordReader } from '../../http/warc/reader.js';
import { syncFileName } from '../files/disk.js';
import { SOFTWARE } from './records.js';

/** How much of a file is valid. */
interface Survey {
  /** The offset after the last whole exchange. */
  whole: number;
  /** Whether Silkline wrote the last records, each in a gzip member of its own. */
  isOwn: boolean;
  damage?: Damage;
}

async function survey(fd: number, start: number, end: number, signal: AbortSignal): Promise<Survey> {
  const reader = new RecordReader({ fd, start, end }, signal);
  const found: Survey = { whole: start, isOwn: false };
  let last: number | undefined = start;
  try {
    for (let record = await reader.next(); record; record = await reader.next()) {
      if (record.type === 'warcinfo') found.isOwn = (await reader.readHead()).startsWith(SOFTWARE);
      if (record.start === undefined) found.isOwn = false;
      last = await reader.finish();
      if (record.type !== 'request') found.whole = last ?? found.whole;
    }
    if (last === undefined) throw new CutShort();
    return found;
  } catch (error) {
    if (error instanceof Damage) return { ...found, damage: error };
    throw error;
  } finally {
    await reader.close();
  }
}

/** One open WARC file, which only grows by whole exchanges. */
export class ArchiveFile {
  readonly path: string;
  size: number;
  readonly #fd: number;

  constructor(path: string) {
    mkdirSync(dirname(path), { recursive: true });
    this.path = path;
    this.#fd = openSync(path, constants.O_RDWR | constants.O_CREAT);
    this.size = fstatSync(this.#fd).size;
    syncFileName(path);
  }

  /**
   * Checks the existing content, since records that follow damage could not be read. It removes a record that a kill
   * has cut short, and throws for any other damage.
   *
   * The bytes before `verified` are not read again. `owned` means that a killed run wrote all that follows them. Then
   * any damage there is removed, such as the zeros that a power cut leaves.
   */
  async prepare(
    { signal, log }: RunContext,
    { gzip, verified, owned }: { gzip: boolean; verified: number; owned: boolean },
  ): Promise<void> {
    if (this.size === 0) return;
    const { whole, isOwn, damage } = await survey(this.#fd, verified, this.size, signal);
    if (damage && !owned && !(damage instanceof CutShort && isOwn))
      throw this.#refusal(
        whole === 0 ? 'it is not a valid WARC file' : `after byte ${whole} ${damage.message}`,
      );
    if (damage) {
      log.info(`Removed ${this.size - whole} bytes of an unfinished record from the end of ${this.path}.`);
      this.#cut(whole);
    }
    if (this.size > 0 && (readAt(this.#fd, 0, 1)[0] === 0x1f) !== gzip)
      throw this.#refusal(`it is ${gzip ? 'not ' : ''}compressed, although its name says otherwise`);
  }

  /** Appends all of `chunks`, or nothing. */
  async append(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): Promise<void> {
    let size = this.size;
    try {
      for await (const chunk of chunks) {
        writeAt(this.#fd, size, chunk);
        size += chunk.length;
      }
      this.size = size;
    } catch (error) {
      this.#cut(this.size);
      throw error;
    }
  }

  sync(): Promise<void> {
    return promisify(fdatasync)(this.#fd);
  }

  close(): void {
    closeSync(this.#fd);
  }

  #cut(size: number): void {
    ftruncateSync(this.#fd, size);
    this.size = size;
  }

  #refusal(reason: string): SilklineError {
    const message = `Cannot add to ${this.path}: ${reason}. It was not changed. Give "warc" another path.`;
    return new SilklineError('INVALID_WARC', message);
  }
}
