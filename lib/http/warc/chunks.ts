import zlib from 'node:zlib';
import { codeOf, messageOf } from '../../base/error.js';
import { readAt } from '../../base/temp-file.js';
import { GZIP } from '../body/deflate.js';

/** A part of an open archive. `start` is the offset of a record. */
export interface FileRange {
  readonly fd: number;
  readonly start: number;
  readonly end: number;
}

/** Uncompressed bytes of an archive. */
export interface Chunk {
  readonly bytes: Buffer;
  /** The offsets in the file before and after the bytes. They are unset in the middle of a gzip member. */
  readonly start: number | undefined;
  readonly end: number | undefined;
  readonly compressed: boolean;
}

/** An archive cannot be read any further. The message completes the sentence "It cannot be read, because …". */
export class Damage extends Error {}

/** An archive ends in the middle of a record, as it does after its writer was killed. */
export class CutShort extends Damage {
  constructor() {
    super('it ends in the middle of a record');
  }
}

const WINDOW_BYTES: number = 1024 * 1024;
/** A larger member is streamed, so that it neither fills the memory nor blocks the event loop. */
const MAX_SYNC_OUTPUT: number = 4 * 1024 * 1024;
const TRAILER_BYTES = 8;
const GZIP_START: Buffer = Buffer.from([0x1f, 0x8b]);

function startsMember(bytes: Buffer): boolean {
  return GZIP_START.subarray(0, bytes.length).equals(bytes.subarray(0, GZIP_START.length));
}

function read({ fd, end }: FileRange, offset: number, length: number = WINDOW_BYTES): Buffer {
  return readAt(fd, offset, Math.min(length, end - offset));
}

/** Inflates the member at the start of `window`. Returns `undefined` unless it is small, whole and intact. */
function inflateSmall(window: Buffer): { bytes: Buffer; length: number } | undefined {
  try {
    const header = GZIP.headerLength(window);
    if (header === undefined) return undefined;
    const options = { info: true, maxOutputLength: MAX_SYNC_OUTPUT };
    // Node's types do not describe the result with `info`.
    const result: unknown = zlib.inflateRawSync(window.subarray(header), options);
    const { buffer, engine } = result as { buffer: Buffer; engine: zlib.InflateRaw };
    const trailer = header + engine.bytesWritten;
    const length = trailer + TRAILER_BYTES;
    const intact = length <= window.length && window.readUInt32LE(trailer) === zlib.crc32(buffer);
    return intact ? { bytes: buffer, length } : undefined;
  } catch {
    return undefined;
  }
}

/** Writes to the inflater until it leaves bytes unused, which marks the end of the member. */
async function feed(inflater: zlib.InflateRaw, range: FileRange, start: number): Promise<void> {
  for (let offset = start; !inflater.destroyed && inflater.bytesWritten === offset - start; ) {
    const bytes = read(range, offset);
    if (bytes.length === 0) return void inflater.end();
    await new Promise((written) => inflater.write(bytes, written));
    offset += bytes.length;
  }
}

/** Streams the member at `start`, and returns its end. The last chunk comes only once the checksum is verified. */
async function* inflateLarge(range: FileRange, start: number): AsyncGenerator<Chunk, number> {
  const window = read(range, start);
  if (!startsMember(window)) throw new Damage('it has bytes that are not gzip');
  const header = GZIP.headerLength(window);
  if (header === undefined) throw new CutShort();
  const inflater = zlib.createInflateRaw({ chunkSize: 256 * 1024 });
  feed(inflater, range, start + header).catch((error) => inflater.destroy(error));
  let held: Chunk | undefined;
  let checksum = 0;
  try {
    for await (const bytes of inflater) {
      if (held) yield held;
      held = { bytes, start: held ? undefined : start, end: undefined, compressed: true };
      checksum = zlib.crc32(bytes, checksum);
    }
  } catch (error) {
    if (codeOf(error) === 'Z_BUF_ERROR') throw new CutShort();
    throw codeOf(error) === 'Z_DATA_ERROR'
      ? new Damage(`its gzip data is invalid (${messageOf(error)})`)
      : error;
  }
  const dataEnd = start + header + inflater.bytesWritten;
  const trailer = read(range, dataEnd, TRAILER_BYTES);
  if (trailer.length < TRAILER_BYTES) throw new CutShort();
  if (trailer.readUInt32LE(0) !== checksum) throw new Damage('a gzip checksum is wrong');
  if (held) yield { ...held, end: dataEnd + TRAILER_BYTES };
  return dataEnd + TRAILER_BYTES;
}

async function* inflateMembers(range: FileRange, first: Buffer): AsyncGenerator<Chunk> {
  let window = first;
  for (let start = range.start; start < range.end; ) {
    let member = inflateSmall(window);
    if (!member && window.length < Math.min(WINDOW_BYTES, range.end - start)) {
      window = read(range, start);
      member = inflateSmall(window);
    }
    const end: number = member ? start + member.length : yield* inflateLarge(range, start);
    if (member) yield { bytes: member.bytes, start, end, compressed: true };
    window = window.subarray(end - start);
    start = end;
  }
}

/** Reads a part of an archive, and decompresses it if it is gzip. The content decides that, and not the file's name. */
export async function* chunksOf(range: FileRange): AsyncGenerator<Chunk> {
  let bytes = read(range, range.start);
  if (startsMember(bytes)) return yield* inflateMembers(range, bytes);
  for (let start = range.start; bytes.length > 0; bytes = read(range, start)) {
    yield { bytes, start, end: start + bytes.length, compressed: false };
    start += bytes.length;
  }
}
