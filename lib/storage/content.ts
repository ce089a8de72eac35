import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import type { Content, Store } from './store.js';

export function streamOf(content: Content): Readable {
  if (Buffer.isBuffer(content)) return Readable.from([content], { objectMode: false });
  return 'file' in content ? createReadStream(content.file) : content;
}

/** Whether the content can be read again to retry a failed transfer. A stream can be read only once. */
export function isRepeatable(content: Content): boolean {
  return Buffer.isBuffer(content) || 'file' in content;
}

/** Reads a small file into memory. Returns undefined if the file does not exist. */
export async function readAll(store: Store, path: string): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  return (await store.read(path, (chunk) => chunks.push(chunk))) ? Buffer.concat(chunks) : undefined;
}
