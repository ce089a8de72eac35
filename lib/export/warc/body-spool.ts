import { createHash, type Hash } from 'node:crypto';
import { TempFile } from '../../base/temp-file.js';

const MAX_MEMORY_BYTES: number = 1024 * 1024;

/** Keeps a body until it is complete, because a record states its length and its digests before its bytes. */
export class BodySpool {
  readonly hash: Hash = createHash('sha1');
  size = 0;
  readonly #folder: string;
  #chunks: Buffer[] = [];
  #file: TempFile | undefined;

  /** A large body goes to a temporary file in `folder`. */
  constructor(folder: string) {
    this.#folder = folder;
  }

  get inMemory(): boolean {
    return this.#file === undefined;
  }

  write(chunk: Buffer): void {
    this.hash.update(chunk);
    this.size += chunk.length;
    this.#chunks.push(chunk);
    if (this.size <= MAX_MEMORY_BYTES) return;
    this.#file ??= new TempFile(this.#folder);
    for (const each of this.#chunks.splice(0)) this.#file.append(each);
  }

  chunks(): Iterable<Buffer> {
    return this.#file?.chunks() ?? this.#chunks;
  }

  close(): void {
    this.#file?.close();
    this.#chunks = [];
  }
}
