import { open } from 'node:fs/promises';
import pLimit from 'p-limit';
import { codeOf, SilklineError } from '../../base/error.js';
import type { CrawlRequest } from '../../model/request.js';
import { readAll } from '../../storage/content.js';
import { storageError } from '../../storage/failure.js';
import { sniffType } from '../content-type.js';
import { extensionOf, urlName } from '../file-names.js';
import { idOf, memberPath, recordPath } from '../layout.js';
import type { DownloadedFile, MediaDetails } from '../media-handler.js';
import type { StoredMember, UnpackOptions } from '../options.js';
import type { StagingStore } from '../staging-store.js';
import { type ArchiveSource, readStart } from './archive.js';
import { extract } from './extract.js';
import { requireNameEncoding } from './name-encoding.js';

const RECORD_VERSION = 1;
/** How many members of one archive are stored or looked up at once. */
const CONCURRENCY = 8;

/** What the store keeps about a download, so that a later run need not read it again. This is a stored format. */
interface UnpackRecord {
  version: number;
  /** The MD5 and the file name of the download. */
  checksum: string;
  name: string;
  /** The options that decided which members were stored, and under which names. */
  selection: { pattern: string[]; encoding?: string };
  /** Absent if the download is not an archive. */
  members?: StoredMember[];
}

/** Calls `work` for each value. After an error it starts no more calls, and waits for the running ones. */
async function forEachLimited<T>(values: readonly T[], work: (value: T) => Promise<void>): Promise<void> {
  const errors: unknown[] = [];
  await pLimit(CONCURRENCY).map(values, async (value) => {
    if (errors.length === 0) await work(value).catch((error) => errors.push(error));
  });
  if (errors.length > 0) throw errors[0];
}

/** Flushes a file before it is renamed into the store, so that a power cut cannot leave a truncated file there. */
async function flush(file: string): Promise<void> {
  try {
    const handle = await open(file, 'r+');
    await handle.datasync().finally(() => handle.close());
  } catch (error) {
    throw storageError(error, `write ${file}`, false);
  }
}

function detailsOf({ checksum, members }: UnpackRecord): MediaDetails {
  return members ? { checksum, members } : { checksum };
}

/** Stores the members of the archives that `files()` downloads. */
export class Unpacker {
  readonly #staging: StagingStore;
  readonly #options: UnpackOptions;
  readonly #selection: UnpackRecord['selection'];
  readonly #signal: AbortSignal;

  constructor(staging: StagingStore, options: UnpackOptions, signal: AbortSignal) {
    const encoding = options.encoding && requireNameEncoding(options.encoding);
    const pattern = [options.pattern ?? []].flat();
    this.#staging = staging;
    this.#options = { ...options, encoding };
    this.#selection = {
      pattern: pattern.map((each) => `${typeof each === 'string' ? 'glob' : 'regexp'} ${each}`),
      encoding,
    };
    this.#signal = signal;
  }

  unpackDownload(request: CrawlRequest, download: DownloadedFile, name: string): Promise<MediaDetails> {
    const { file, type, md5, head } = download;
    const wasGunzipped = /gzip/i.test(String(head.headers['content-encoding']));
    return this.#unpack(idOf(request), { file, name, type, wasGunzipped }, md5);
  }

  /**
   * Lists the members of a stored file. It unpacks the file again if the options have changed or a member is missing.
   * Returns undefined if the file is damaged and must be downloaded again.
   */
  async describeStored(
    request: CrawlRequest,
    path: string,
    checksum: string,
  ): Promise<MediaDetails | undefined> {
    const id = idOf(request);
    const record = await this.#readRecord(id);
    if (record?.checksum === checksum && (await this.#isCurrent(record))) return detailsOf(record);
    const name = record?.name ?? urlName(request.url);
    try {
      return await this.#staging.withLocalFile(path, async (file) => {
        const type = sniffType(await readStart(file), undefined, extensionOf(name) || extensionOf(path));
        return this.#unpack(id, { file, name, type }, checksum);
      });
    } catch (error) {
      if (codeOf(error) === 'INVALID_ARCHIVE') return undefined;
      throw error;
    }
  }

  /** Nothing is stored until every member has been extracted, so a bad archive leaves nothing in the store. */
  async #unpack(id: string, source: ArchiveSource, checksum: string): Promise<MediaDetails> {
    const staging = this.#staging;
    const members = await staging.withTempFiles(async (newTempFile) => {
      const extracted = await extract(source, this.#options, newTempFile, this.#signal);
      await forEachLimited(extracted ?? [], async ({ path, file, type, checksum }) => {
        this.#signal.throwIfAborted();
        if (staging.store.folder) await flush(file);
        await staging.put(memberPath(id, path), { file, move: true }, { md5: checksum, contentType: type });
      });
      return extracted?.map(({ name, path, size, checksum }) => ({
        name,
        path: memberPath(id, path),
        size,
        checksum,
      }));
    });
    const record = {
      version: RECORD_VERSION,
      checksum,
      name: source.name,
      selection: this.#selection,
      members,
    };
    // The record is written last, so a crash cannot leave one that lists a member not yet written.
    const text = Buffer.from(`${JSON.stringify(record)}\n`);
    await staging.store.put(recordPath('unpacked', id), text, { contentType: 'application/json' });
    return detailsOf(record);
  }

  /** A damaged record counts as missing. */
  async #readRecord(id: string): Promise<UnpackRecord | undefined> {
    const { store } = this.#staging;
    const path = recordPath('unpacked', id);
    const bytes = await readAll(store, path);
    let record: UnpackRecord | undefined;
    try {
      record = bytes && JSON.parse(bytes.toString());
    } catch {
      return undefined;
    }
    if (!record || !(record.version > RECORD_VERSION))
      return record?.version === RECORD_VERSION ? record : undefined;
    const problem = `${store.locate(path)} has format version ${record.version}, and this Silkline reads version ${RECORD_VERSION}.`;
    throw new SilklineError('STORAGE_FAILED', `${problem} Upgrade Silkline, or use another store.`);
  }

  async #isCurrent({ members, selection }: UnpackRecord): Promise<boolean> {
    if (!members) return true;
    let isCurrent = JSON.stringify(selection) === JSON.stringify(this.#selection);
    await forEachLimited(members, async ({ path, size }) => {
      if (isCurrent && (await this.#staging.store.stat(path))?.size !== size) isCurrent = false;
    });
    return isCurrent;
  }
}
