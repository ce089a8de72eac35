import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import yauzl, { type ZipFile } from 'yauzl';

const END_SIGNATURE: Buffer = Buffer.from('PK\x05\x06', 'latin1');
const ZIP64_LOCATOR = 0x07064b50;
const [END_BYTES, LOCATOR_BYTES] = [22, 20];
/** The offsets of the fields in the end record. */
const [DIRECTORY_SIZE, DIRECTORY_OFFSET, COMMENT_LENGTH] = [12, 16, 20];
const MAX_TAIL_BYTES: number = 128 * 1024;

/** Reads a file as if it began at `start`. */
class ShiftedReader extends yauzl.RandomAccessReader {
  readonly #file: string;
  readonly #start: number;

  constructor(file: string, start: number) {
    super();
    this.#file = file;
    this.#start = start;
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return createReadStream(this.#file, { start: this.#start + start, end: this.#start + end - 1 });
  }
}

/** Where the zip data begins and ends, by its end record. Undefined if it fills the file or has no such record. */
async function boundsOf(file: string): Promise<{ start: number; end: number } | undefined> {
  const { size } = await stat(file);
  const from = Math.max(size - MAX_TAIL_BYTES, 0);
  const tail = await buffer(createReadStream(file, { start: from }));
  const at = tail.length < END_BYTES ? -1 : tail.lastIndexOf(END_SIGNATURE, tail.length - END_BYTES);
  if (at < 0) return undefined;
  const end = from + at + END_BYTES + tail.readUInt16LE(at + COMMENT_LENGTH);
  const isZip64 = at >= LOCATOR_BYTES && tail.readUInt32LE(at - LOCATOR_BYTES) === ZIP64_LOCATOR;
  const directoryEnd = tail.readUInt32LE(at + DIRECTORY_OFFSET) + tail.readUInt32LE(at + DIRECTORY_SIZE);
  const start = isZip64 ? 0 : from + at - directoryEnd;
  if (start < 0 || end > size || (start === 0 && end === size)) return undefined;
  // A download that was cut short may end soon after a zip file that is one of its members. That is not the archive.
  const head = await buffer(createReadStream(file, { end: 3 }));
  return start > 0 && head.toString('latin1') === 'PK\x03\x04' ? undefined : { start, end };
}

/**
 * Opens a zip file, which may have other bytes around it. A download script often prints a line end before or after the
 * file. `start` must be added to each offset that the zip file states.
 */
export async function openZip(file: string): Promise<{ zip: ZipFile; start: number }> {
  const options = { decodeStrings: false, autoClose: false };
  const bounds = await boundsOf(file);
  if (!bounds) return { zip: await yauzl.openPromise(file, options), start: 0 };
  const { start, end } = bounds;
  const zip = await yauzl.fromRandomAccessReaderPromise(new ShiftedReader(file, start), end - start, options);
  return { zip, start };
}
