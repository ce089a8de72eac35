import { closeSync, openSync, readdirSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDiskFull, messageOf, SilklineError } from '../../base/error.js';
import { TempFile } from '../../base/temp-file.js';
import { redact } from '../../base/terminal-text.js';
import type { DownloadContext } from '../context.js';
import { CutShort, chunksOf, Damage, type FileRange } from './chunks.js';
import { RecordReader } from './reader.js';
import type { Location } from './record-index.js';
import { type Exchange, ExchangeScanner } from './scan.js';

const LARGE_BYTES: number = 100 * 1024 * 1024;

interface ArchiveFile {
  readonly path: string;
  readonly size: number;
  /** A decompressed copy, for a file that was compressed as a whole. */
  copy?: TempFile;
}

function pathsOf(given: string): string[] {
  const stats = statSync(given, { throwIfNoEntry: false });
  if (stats?.isFile()) return [given];
  // A list on the command line arrives as one string.
  if (!stats && given.includes(',')) return given.split(',').flatMap((part) => pathsOf(part.trim()));
  if (!stats?.isDirectory()) {
    const hint = /:\/\/|[*{]/.test(given) ? ' It takes local files and folders, not URLs or patterns.' : '';
    throw new SilklineError('FILE_NOT_FOUND', `There is no file "${redact(given)}" for "replay".${hint}`);
  }
  const names = readdirSync(given, { recursive: true, encoding: 'utf8' })
    .filter((name) => /(?:^|[\\/])[^.\\/][^\\/]*\.warc(?:\.gz)?$/i.test(name))
    .sort(new Intl.Collator('en', { numeric: true }).compare);
  if (names.length > 0) return names.map((name) => join(given, name));
  throw new SilklineError('FILE_NOT_FOUND', `The folder "${given}" has no .warc or .warc.gz file to replay.`);
}

function unreadable(path: string, offset: number, cause: unknown): unknown {
  if (!(cause instanceof Damage)) return cause;
  const message =
    offset === 0
      ? `${path} is not a WARC file, or its start is damaged: ${cause.message}.`
      : `${path} is damaged after byte ${offset}: ${cause.message}. The records before that byte can be copied to a new file and replayed.`;
  return new SilklineError('INVALID_WARC', message);
}

/** The error for a failure of the file system during a replay. */
export function replayFailed(cause: unknown): SilklineError {
  if (cause instanceof SilklineError) return cause;
  const hint = isDiskFull(cause)
    ? ` The temporary folder ${tmpdir()} is full; set TMPDIR to another folder.`
    : '';
  return new SilklineError('WARC_FAILED', `Cannot replay the archives: ${messageOf(cause)}.${hint}`, {
    cause,
  });
}

/** The files of the option `replay`. A file is open only while it is read, so there may be any number of them. */
export class Archives {
  readonly #context: DownloadContext;
  readonly #files: readonly ArchiveFile[];

  constructor(context: DownloadContext, given: readonly string[]) {
    this.#context = context;
    this.#files = given.flatMap(pathsOf).map((path) => ({ path, size: statSync(path).size }));
  }

  /** Reads all files once. An exchange may be reported twice, and then the second location is the right one. */
  async scan(onExchange: (exchange: Exchange, location: Location) => void): Promise<void> {
    const bytes = this.#files.reduce((sum, { size }) => sum + size, 0);
    if (bytes > LARGE_BYTES) this.#context.log.info(`Indexing ${Math.round(bytes / 1e6)} MB of archives.`);
    for (const [number, file] of this.#files.entries()) {
      const report = (exchange: Exchange): void => {
        const end = exchange.end ?? (file.copy ?? file).size;
        onExchange(exchange, { file: number, start: exchange.record.start as number, end });
      };
      if (await this.#scanFile(file, report)) continue;
      await this.#decompress(file);
      await this.#scanFile(file, report);
    }
  }

  /** Calls `use` with a reader that stands before the record. */
  read<T>({ file: number, start, end }: Location, use: (reader: RecordReader) => Promise<T>): Promise<T> {
    const file = this.#files[number] as ArchiveFile;
    return this.#withFile(file, async ({ fd }) => {
      const reader = new RecordReader({ fd, start, end }, this.#context.signal);
      try {
        return await use(reader);
      } catch (error) {
        throw unreadable(file.path, start, error);
      } finally {
        await reader.close();
      }
    });
  }

  close(): void {
    for (const { copy } of this.#files) copy?.close();
  }

  async #withFile<T>({ path, size, copy }: ArchiveFile, use: (whole: FileRange) => Promise<T>): Promise<T> {
    if (copy) return use({ fd: copy.fd, start: 0, end: copy.size });
    const fd = openSync(path, 'r');
    try {
      return await use({ fd, start: 0, end: size });
    } finally {
      closeSync(fd);
    }
  }

  /** Resolves to false if the file must be decompressed first. */
  #scanFile(file: ArchiveFile, report: (exchange: Exchange) => void): Promise<boolean> {
    return this.#withFile(file, async (whole) => {
      const scanner = new ExchangeScanner(new RecordReader(whole, this.#context.signal), report);
      try {
        await scanner.scan();
      } catch (error) {
        this.#tolerateCut(file, scanner.offset, error);
      }
      return !scanner.sharesMembers;
    });
  }

  async #decompress(file: ArchiveFile): Promise<void> {
    await this.#withFile(file, async (whole) => {
      const copy = new TempFile(tmpdir());
      file.copy = copy;
      try {
        for await (const { bytes } of chunksOf(whole)) {
          this.#context.signal.throwIfAborted();
          copy.append(bytes);
        }
      } catch (error) {
        this.#tolerateCut(file, 0, error);
      }
    });
  }

  /** A file that is cut short is usual: its crawl was killed or is still running. Any other damage is an error. */
  #tolerateCut({ path }: ArchiveFile, offset: number, error: unknown): void {
    if (!(error instanceof CutShort)) throw unreadable(path, offset, error);
    const message = `${path} ends in the middle of a record. The records before that one are replayed.`;
    this.#context.reporter.warnOnce(`cut short ${path}`, message);
  }
}
