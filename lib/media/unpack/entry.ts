import { messageOf, SilklineError } from '../../base/error.js';

/** One entry of an archive, in any format. */
export interface ArchiveEntry {
  /** A string if the archive declares the name's encoding, and otherwise the raw bytes. */
  name: string | Buffer;
  /** False for a folder, a link or a device. */
  isFile: boolean;
  /** The size that the archive declares, or 0 if its format declares none. */
  size: number;
  /** Why the content cannot be read. It completes the sentence "The member …". */
  problem?: string;
  /** Reads the content. It can be called once, and only before the next entry is requested. */
  chunks(): AsyncIterable<Buffer>;
}

/** Wraps a reader's error as INVALID_ARCHIVE. An error that already has one of Silkline's codes is kept. */
export function invalidArchive(cause: unknown): SilklineError {
  if (cause instanceof SilklineError) return cause;
  const message = `The archive cannot be unpacked: ${messageOf(cause).replace(/\.$/, '')}.`;
  return new SilklineError('INVALID_ARCHIVE', message, { cause });
}
