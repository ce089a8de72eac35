import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { crc32, createInflateRaw } from 'node:zlib';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import type { ArchiveEntry } from './entry.js';
import type { ArchiveLimits } from './limits.js';
import { openZip } from './zip-bounds.js';

const UTF8_FLAG = 0x800;
const DEFLATE = 8;
/** The file type in a Unix mode, and the type of a regular file. */
const [TYPE_MASK, REGULAR_FILE] = [0o170000, 0o100000];
/** The systems that store a Unix mode in an entry's attributes: Unix and macOS. */
const UNIX_SYSTEMS: readonly number[] = [3, 19];
const DOS_FOLDER = 0x10;

function nameOf({ generalPurposeBitFlag: flags, fileNameRaw, extraFields }: Entry): string | Buffer {
  // An extra field may hold the name in UTF-8. yauzl uses that field if it is valid.
  const name = yauzl.getFileNameLowLevel(flags, fileNameRaw, extraFields, true);
  if (name !== yauzl.getFileNameLowLevel(flags, fileNameRaw, [], true)) return name;
  // Some programs set the flag on names in a legacy encoding.
  return flags & UTF8_FLAG && !name.includes('\ufffd') ? name : Buffer.from(fileNameRaw);
}

function isFile({
  versionMadeBy,
  externalFileAttributes: attributes,
  fileNameRaw,
  uncompressedSize,
}: Entry): boolean {
  const type = UNIX_SYSTEMS.includes(versionMadeBy >> 8) ? (attributes >>> 16) & TYPE_MASK : 0;
  // `zip` records data from its standard input as a named pipe, so a pipe with content counts as a file.
  if (type === 0o010000) return uncompressedSize > 0;
  const isFolder = (attributes & DOS_FOLDER) !== 0 || /[/\\]$/.test(fileNameRaw.toString('latin1'));
  return (type === 0 || type === REGULAR_FILE) && !(isFolder && uncompressedSize === 0);
}

function problemOf(entry: Entry): string | undefined {
  if (entry.isEncrypted()) return 'is encrypted';
  if (entry.canDecodeFileData()) return undefined;
  return `uses compression method ${entry.compressionMethod}, and only "store" and "deflate" are supported`;
}

/** Yields an entry's content, and verifies its size and its CRC. yauzl's own streams do not verify the CRC. */
async function* contentOf(file: string, zip: ZipFile, offset: number, entry: Entry): AsyncGenerator<Buffer> {
  const start = offset + (await zip.readLocalFileHeaderPromise(entry, { minimal: true })).fileDataStart;
  let [size, crc] = [0, 0];
  if (entry.compressedSize > 0) {
    const raw = createReadStream(file, { start, end: start + entry.compressedSize - 1 });
    const isDeflated = entry.compressionMethod === DEFLATE;
    const chunks = isDeflated ? pipeline(raw, createInflateRaw({ chunkSize: 1 << 16 }), () => {}) : raw;
    for await (const chunk of chunks) {
      size += chunk.length;
      // The limits were checked against the declared size, so nothing beyond it may be written.
      if (size > entry.uncompressedSize) throw new Error('a member is larger than its header says');
      crc = crc32(chunk, crc);
      yield chunk;
    }
  }
  if (size !== entry.uncompressedSize || crc !== entry.crc32)
    throw new Error('a member does not match its checksum');
}

/** Yields the entries of a zip file. Only the content that the caller reads is decompressed. */
export async function* zipEntries(file: string, limits: ArchiveLimits): AsyncGenerator<ArchiveEntry> {
  const { zip, start } = await openZip(file);
  try {
    limits.checkCount(zip.entryCount);
    let compressedSize = 0;
    for await (const entry of zip.eachEntry()) {
      compressedSize += entry.compressedSize;
      if (compressedSize > zip.fileSize) throw new Error('its members overlap');
      yield {
        name: nameOf(entry),
        isFile: isFile(entry),
        size: entry.uncompressedSize,
        problem: problemOf(entry),
        chunks: () => contentOf(file, zip, start, entry),
      };
    }
  } finally {
    zip.close();
  }
}
