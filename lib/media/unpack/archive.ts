import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { SNIFF_BYTES, sniffType } from '../content-type.js';
import { extensionOf } from '../file-names.js';
import type { ArchiveEntry } from './entry.js';
import { gunzip } from './gzip.js';
import type { ArchiveLimits } from './limits.js';
import { drain, tarEntries } from './tar.js';
import { zipEntries } from './zip.js';

/** A local file that may be an archive. */
export interface ArchiveSource {
  file: string;
  /** The download's file name. */
  name: string;
  /** The content type, detected from the first bytes. */
  type: string;
  /** Whether the server sent the file with `Content-Encoding: gzip`, so that the downloader has decompressed it. */
  wasGunzipped?: boolean;
}

export interface Archive {
  /** Whether it is a zip file, whose old names are usually in a DOS code page. */
  isZip: boolean;
  /** Reads the archive from its start. It can be called more than once. */
  entries(): AsyncIterable<ArchiveEntry>;
}

const TAR_NAME: RegExp = /\.(?:tar|tar\.gz|tgz)$/i;
const GZIP_NAME: RegExp = /\.gz$/i;
const [GZIP_HAS_EXTRA, GZIP_HAS_NAME] = [4, 8];

export function readStart(file: string): Promise<Buffer> {
  return buffer(createReadStream(file, { end: SNIFF_BYTES - 1 }));
}

async function startsLikeTar(chunks: AsyncIterable<Buffer>): Promise<boolean> {
  let start = Buffer.alloc(0);
  for await (const chunk of chunks) {
    start = Buffer.concat([start, chunk]);
    if (start.length >= SNIFF_BYTES) break;
  }
  return sniffType(start, undefined, '') === 'application/x-tar';
}

/** Returns the original file name in a gzip header, if there is one. */
function gzipHeaderName(start: Buffer): Buffer | undefined {
  const flags = start[3] ?? 0;
  if (!(flags & GZIP_HAS_NAME)) return undefined;
  const from = flags & GZIP_HAS_EXTRA ? 12 + start.readUInt16LE(10) : 10;
  const end = start.indexOf(0, from);
  return end > from ? start.subarray(from, end) : undefined;
}

function singleFile(name: string | Buffer, read: () => AsyncIterable<Buffer>, size = 0): Archive {
  async function* entries(): AsyncGenerator<ArchiveEntry> {
    let content: AsyncIterable<Buffer> | undefined;
    yield { name, isFile: true, size, chunks: () => (content ??= read()) };
    if (!content) await drain(read());
  }
  return { isZip: false, entries };
}

/**
 * Chooses the format by the first bytes, and then by the name. Returns undefined if the file is not an archive. Throws
 * if only its name says that it is one.
 */
export async function openArchive(
  { file, name, type, wasGunzipped }: ArchiveSource,
  limits: ArchiveLimits,
  signal: AbortSignal,
): Promise<Archive | undefined> {
  const read = (): AsyncIterable<Buffer> => createReadStream(file, { signal });
  const zip = { isZip: true, entries: () => zipEntries(file, limits) };
  const tar = { isZip: false, entries: () => tarEntries(read()) };
  const stem = name.replace(GZIP_NAME, '');
  if (type === 'application/gzip') {
    const expand = (): AsyncIterable<Buffer> => gunzip(file, limits, signal);
    if ((await startsLikeTar(expand())) || (TAR_NAME.test(name) && !wasGunzipped))
      return { isZip: false, entries: () => tarEntries(expand()) };
    const hasOwnName = stem !== name && extensionOf(stem) !== '';
    return singleFile(hasOwnName ? stem : (gzipHeaderName(await readStart(file)) ?? stem), expand);
  }
  if (type === 'application/zip') return zip;
  if (type === 'application/x-tar') return tar;
  if (wasGunzipped && stem !== name && !TAR_NAME.test(name))
    return singleFile(stem, read, (await stat(file)).size);
  if (!/\.(?:zip|tar|t?gz)$/i.test(name)) return undefined;
  if (type.startsWith('text/') || (stem !== name && !wasGunzipped))
    throw new Error(`its name ends in ${extensionOf(name)}, but its content is ${type}`);
  return TAR_NAME.test(name) ? tar : zip;
}
