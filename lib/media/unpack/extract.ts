import { createHash } from 'node:crypto';
import { stat, writeFile } from 'node:fs/promises';
import { describe } from '../../base/check.js';
import { SilklineError } from '../../base/error.js';
import { storageError } from '../../storage/failure.js';
import { SNIFF_BYTES, sniffType } from '../content-type.js';
import { extensionOf } from '../file-names.js';
import type { StoredMember, UnpackOptions } from '../options.js';
import { type Archive, type ArchiveSource, openArchive } from './archive.js';
import { type ArchiveEntry, invalidArchive } from './entry.js';
import { ArchiveLimits } from './limits.js';
import { memberFilter, memberPaths, normalizeName } from './member-paths.js';
import { decodeNames } from './name-encoding.js';

const MAX_NAME_LENGTH = 4096;

/** A member in a temporary file. Its `path` is relative to the archive's folder. */
export interface ExtractedMember extends StoredMember {
  file: string;
  type: string;
}

type Selection = Map<number, Pick<StoredMember, 'name' | 'path'>>;

/** Reads the archive without writing anything, checks the limits, and returns the wanted members by entry number. */
async function select(archive: Archive, limits: ArchiveLimits, options: UnpackOptions): Promise<Selection> {
  const files: (Pick<ArchiveEntry, 'name' | 'size' | 'problem'> & { number: number })[] = [];
  let number = 0;
  for await (const { name, isFile, size, problem } of archive.entries()) {
    limits.checkCount(++number);
    if (name.length > MAX_NAME_LENGTH) throw new Error(`a name is longer than ${MAX_NAME_LENGTH} bytes`);
    if (isFile) files.push({ number, name, size, problem });
  }
  const rawNames = files.map(({ name }) => name);
  const names = (await decodeNames(rawNames, archive.isZip, options.encoding)).map(normalizeName);
  // Every file gets a path, so that a member's path does not depend on the pattern.
  const paths = memberPaths(names);
  const isWanted = memberFilter(options.pattern);
  const selection: Selection = new Map();
  let total = 0;
  for (const [index, { number, size, problem }] of files.entries()) {
    const name = names[index] as string;
    if (!isWanted(name)) continue;
    if (problem) throw new Error(`the member ${describe(name)} ${problem}`);
    total += size;
    limits.checkSize(total);
    selection.set(number, { name, path: paths[index] as string });
  }
  return selection;
}

async function writeMember(
  entry: ArchiveEntry,
  name: string,
  file: string,
  signal: AbortSignal,
): Promise<Pick<ExtractedMember, 'size' | 'checksum' | 'type'>> {
  const hash = createHash('md5');
  let [size, start] = [0, Buffer.alloc(0)];
  async function* content(): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of entry.chunks()) {
        if (size < SNIFF_BYTES) start = Buffer.concat([start, chunk.subarray(0, SNIFF_BYTES)]);
        size += chunk.length;
        hash.update(chunk);
        yield chunk;
      }
    } catch (error) {
      throw invalidArchive(error);
    }
  }
  try {
    await writeFile(file, content(), { signal });
  } catch (error) {
    throw error instanceof SilklineError ? error : storageError(error, `write ${file}`, false);
  }
  return { size, checksum: hash.digest('hex'), type: sniffType(start, undefined, extensionOf(name)) };
}

/**
 * Writes each wanted member to a file that `newTempFile` names. Returns undefined if the source is not an archive. The
 * caller deletes the files, also after an error.
 */
export async function extract(
  source: ArchiveSource,
  options: UnpackOptions,
  newTempFile: () => string,
  signal: AbortSignal,
): Promise<ExtractedMember[] | undefined> {
  try {
    const limits = new ArchiveLimits(options, (await stat(source.file)).size);
    const archive = await openArchive(source, limits, signal);
    if (!archive) return undefined;
    const selection = await select(archive, limits, options);
    const members: ExtractedMember[] = [];
    let number = 0;
    for await (const entry of archive.entries()) {
      if (members.length === selection.size) break;
      const member = selection.get(++number);
      if (!member) continue;
      const file = newTempFile();
      members.push({ ...member, file, ...(await writeMember(entry, member.name, file, signal)) });
    }
    return members;
  } catch (error) {
    signal.throwIfAborted();
    throw invalidArchive(error);
  }
}
