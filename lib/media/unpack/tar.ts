import { Readable } from 'node:stream';
import tar, { type Header } from 'tar-stream';
import type { ArchiveEntry } from './entry.js';

/** Reads chunks to their end and discards them. */
export async function drain(chunks: AsyncIterable<unknown>): Promise<void> {
  for await (const _chunk of chunks);
}

function describe({ name, type, size, pax }: Header): Omit<ArchiveEntry, 'chunks'> {
  const extended = (pax ?? {}) as Record<string, string | undefined>;
  // tar-stream gives no type to GNU's old kind of sparse file, and returns the new kind without its holes.
  const isSparse = (!type && size > 0) || Object.keys(extended).some((key) => key.startsWith('GNU.sparse.'));
  return {
    name: extended['GNU.sparse.name'] ?? (extended.path || Buffer.from(name ?? '', 'latin1')),
    isFile: type === 'file' || type === 'contiguous-file' || isSparse,
    size,
    problem: isSparse ? 'is a sparse file or another special kind, which is not supported' : undefined,
  };
}

/** Yields the entries of a tar stream. It reads the whole stream, so it also finds damage in skipped entries. */
export async function* tarEntries(chunks: AsyncIterable<Buffer>): AsyncGenerator<ArchiveEntry> {
  // Latin-1 keeps each byte of a name. The oldest format has no signature, but its headers still have a checksum.
  const options: object = { filenameEncoding: 'latin1', allowUnknownFormat: true };
  const extract = tar.extract(options);
  const source = Readable.from(chunks, { objectMode: false });
  source.on('data', (chunk) => extract.write(chunk) || source.pause());
  source.on('end', () => extract.end(undefined)).on('error', (error) => extract.destroy(error));
  extract.on('drain', () => source.resume());
  try {
    for await (const entry of extract) {
      let wasRead = false;
      yield {
        ...describe(entry.header),
        chunks() {
          wasRead = true;
          return entry as AsyncIterable<Buffer>;
        },
      };
      // A folder has no content, and its stream never ends if its header declares a size.
      if (!wasRead && entry.header.type !== 'directory') await drain(entry);
    }
  } finally {
    source.destroy();
  }
}
