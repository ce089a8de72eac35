import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';

/** Reads up to `length` bytes at `offset`. The result is shorter only at the end of the file. */
export function readAt(fd: number, offset: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  let filled = 0;
  for (let read = 1; read > 0 && filled < length; filled += read)
    read = readSync(fd, bytes, filled, length - filled, offset + filled);
  return bytes.subarray(0, filled);
}

/** Writes all of `bytes` at `offset`. On a full disk one call writes only a part, and the next one throws. */
export function writeAt(fd: number, offset: number, bytes: Buffer): void {
  for (let done = 0; done < bytes.length; )
    done += writeSync(fd, bytes, done, bytes.length - done, offset + done);
}

/** A file without a name. The system frees it when it is closed, and also when the process is killed. */
export class TempFile {
  readonly fd: number;
  /** How many bytes have been appended. */
  size = 0;

  constructor(folder: string) {
    const path = join(folder, `.silkline-${randomUUID()}.tmp`);
    this.fd = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
  }

  append(bytes: Buffer): void {
    writeAt(this.fd, this.size, bytes);
    this.size += bytes.length;
  }

  /** The appended bytes, in pieces of `length`. */
  *chunks(length: number = 1024 * 1024): Generator<Buffer> {
    for (let offset = 0; offset < this.size; offset += length)
      yield readAt(this.fd, offset, Math.min(length, this.size - offset));
  }

  close(): void {
    closeSync(this.fd);
  }
}
