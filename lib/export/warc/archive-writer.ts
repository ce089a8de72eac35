import { pipeline, Readable } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import pLimit, { type LimitFunction } from 'p-limit';
import type { RunContext } from '../../core/context.js';
import { sizeOf, tailHash } from '../files/disk.js';
import { timestamp } from '../files/names.js';
import { jobFolderOf } from '../job-targets.js';
import { ArchiveFile } from './archive-file.js';
import { labelOf, openPlace, type Place } from './places.js';
import { infoRecord, type RecordBytes } from './records.js';

/** What a job keeps about its archive. It only saves work: every fact is checked against the file before it is used. */
interface Progress {
  time: string;
  batch: number;
  /** How much of the file was durable at the checkpoint, and the `tailHash` there. */
  size: number;
  tail: string;
  closed: boolean;
  lock: string | undefined;
}

/** Level 3 takes about half the time of the default, 6, and its output is a little larger. */
const GZIP_OPTIONS: zlib.ZlibOptions = { level: 3 };
/** Up to this size, compressing is faster than a trip to the thread pool. */
const MAX_SYNC_BYTES: number = 8 * 1024;
const gzip: (bytes: Buffer, options: zlib.ZlibOptions) => Promise<Buffer> = promisify(zlib.gzip);

/** Appends exchanges to the files of one archive, one after another. */
export class ArchiveWriter {
  readonly #context: RunContext;
  readonly #place: Place;
  readonly #label: string;
  readonly #time: string;
  readonly #gzip: boolean;
  readonly #batchBytes: number;
  readonly #inTurn: LimitFunction = pLimit(1);
  #batch = 1;
  /** Unset before the first file, and while one is replaced by the next. */
  #file: ArchiveFile | undefined;
  /** Whether the file has an exchange. A file without one is never complete, however small a batch is. */
  #used = false;
  #closed = false;

  private constructor(context: RunContext, template: string, place: Place, time: string) {
    this.#context = context;
    this.#place = place;
    this.#label = labelOf(template);
    this.#time = time;
    this.#gzip = /\.gz(?:\?|$)/i.test(template);
    this.#batchBytes = template.includes('{batch') ? context.options.warcBatchBytes : Infinity;
  }

  static async open(context: RunContext, template: string): Promise<ArchiveWriter> {
    const saved = context.job.table<Progress>('warc').get(labelOf(template));
    const time = saved?.time ?? timestamp();
    const place = await openPlace(context, {
      template,
      time,
      lastLock: saved?.closed ? undefined : saved?.lock,
    });
    const writer = new ArchiveWriter(context, template, place, time);
    try {
      await writer.#start(saved, template.includes('{batch'));
      return writer;
    } catch (error) {
      writer.#file?.close();
      place.release();
      throw error;
    }
  }

  /** The local path of the file that is being written. */
  get path(): string {
    return this.#place.pathOf(this.#batch);
  }

  /** Appends the records of one exchange. Small ones are compressed side by side, and large ones while they are written. */
  async append(records: readonly RecordBytes[], small: boolean): Promise<void> {
    const chunks = small ? [await this.#encodeSmall(records)] : this.#encodeLarge(records);
    await this.#inTurn(async () => {
      if (this.#closed) return;
      if (this.#used && (this.#file?.size ?? 0) >= this.#batchBytes) await this.#nextFile();
      if (!this.#file) throw new Error('its next file could not be started');
      await this.#file.append(chunks);
      this.#used = true;
    });
  }

  checkpoint(): Promise<void> {
    return this.#inTurn(() => this.#sync());
  }

  close(): Promise<void> {
    return this.#inTurn(async () => {
      this.#closed = true;
      try {
        await this.#closeFile(true);
      } finally {
        this.#place.release();
      }
    });
  }

  /** Continues the last file if it is the only one or the job's own. Otherwise a new batch begins. */
  async #start(saved: Progress | undefined, hasBatches: boolean): Promise<void> {
    const { last, isPrivate, wasAbandoned } = this.#place;
    const continues = last > 0 && (!hasBatches || isPrivate || last >= (saved?.batch ?? Infinity));
    if (saved && !isPrivate && !continues) this.#warnOfChange(saved.batch);
    if (continues || (last > 0 && wasAbandoned)) await this.#reopen(last, saved);
    if (!continues) await this.#openFile(hasBatches ? Math.max(last, saved?.batch ?? 0) + 1 : 1);
    // A file of another program gets Silkline's own `warcinfo` too, which marks the records that may be repaired.
    else await this.#writeInfo();
  }

  async #reopen(batch: number, saved: Progress | undefined): Promise<void> {
    const path = this.#place.pathOf(batch);
    const isSaved = saved?.batch === batch;
    const intact = isSaved && sizeOf(path) >= saved.size && tailHash(path, saved.size) === saved.tail;
    if (isSaved && !intact) this.#warnOfChange(batch);
    const verified = intact ? saved.size : 0;
    const owned = this.#place.isPrivate || (intact && !saved.closed);
    this.#batch = batch;
    this.#file = new ArchiveFile(path);
    await this.#file.prepare(this.#context, { gzip: this.#gzip, verified, owned });
    this.#used = this.#file.size > 0;
  }

  #warnOfChange(batch: number): void {
    const path = this.#place.pathOf(batch);
    this.#context.log.warn(
      `${path} was moved or changed, so it may lack the pages of the job's earlier runs.`,
    );
  }

  async #nextFile(): Promise<void> {
    await this.#closeFile(false);
    await this.#openFile(this.#batch + 1);
  }

  async #openFile(from: number): Promise<void> {
    this.#file?.close();
    this.#file = undefined;
    this.#batch = await this.#place.nextFree(from);
    this.#file = new ArchiveFile(this.path);
    this.#used = false;
    await this.#writeInfo();
  }

  async #writeInfo(): Promise<void> {
    const info = infoRecord(this.#place.nameOf(this.#batch), this.#context.spider.name);
    await this.#file?.append([await this.#encodeSmall([info])]);
  }

  async #closeFile(mayContinue: boolean): Promise<void> {
    const file = this.#file;
    if (!file) return;
    try {
      await this.#sync();
    } finally {
      this.#file = undefined;
      file.close();
    }
    await this.#place.publish(this.#batch, mayContinue);
  }

  async #sync(): Promise<void> {
    if (!this.#file) return;
    const { path, size } = this.#file;
    await this.#file.sync();
    const progress = {
      time: this.#time,
      batch: this.#batch,
      size,
      tail: tailHash(path, size),
      closed: this.#closed,
      lock: this.#place.lock,
    };
    if (jobFolderOf(this.#context)) this.#context.job.table<Progress>('warc').set(this.#label, progress);
  }

  async #encodeSmall(records: readonly RecordBytes[]): Promise<Buffer> {
    const members: Buffer[] = [];
    for (const record of records) {
      const bytes = Buffer.concat([...record]);
      if (!this.#gzip) members.push(bytes);
      else if (bytes.length <= MAX_SYNC_BYTES) members.push(zlib.gzipSync(bytes, GZIP_OPTIONS));
      else members.push(await gzip(bytes, GZIP_OPTIONS));
    }
    return Buffer.concat(members);
  }

  async *#encodeLarge(records: readonly RecordBytes[]): AsyncGenerator<Buffer> {
    for (const record of records) {
      const bytes = Readable.from(record, { objectMode: false });
      yield* this.#gzip
        ? pipeline(bytes, zlib.createGzip({ ...GZIP_OPTIONS, chunkSize: 256 * 1024 }), () => {})
        : bytes;
    }
  }
}
