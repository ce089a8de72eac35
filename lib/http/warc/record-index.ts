import { hash } from 'node:crypto';
import { ftruncateSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { readAt, TempFile, writeAt } from '../../base/temp-file.js';

/** Where a record is. */
export interface Location {
  /** The number of its file. */
  readonly file: number;
  readonly start: number;
  readonly end: number;
}

/** A record, and what decides between records with one key: the higher rank, and then the later date. */
export interface Candidate extends Location {
  /** From 1 to 255. */
  readonly rank: number;
  readonly date: number;
}

// The offsets in an entry, which begins with the hash of its key. Rank and date compare as one big-endian number.
const RANK = 16;
const DATE = 17;
const FILE = 23;
const START = 27;
const END = 33;
const ENTRY_BYTES = 39;
const ENTRIES_PER_WRITE = 1024;
const SLOTS_PER_READ = 8;

function hashOf(key: string): Buffer {
  return hash('sha1', key, 'buffer').subarray(0, RANK);
}

/**
 * Finds records by key. It is a hash table in a temporary file, so the memory does not grow with the archives.
 *
 * `add` appends to a list. `build` then knows how large the table must be, and fills it from the list.
 */
export class RecordIndex {
  /** The list, followed by the table. */
  readonly #file: TempFile = new TempFile(tmpdir());
  #pending: Buffer[] = [];
  #slots = 0;

  add(key: string, { file, start, end, rank, date }: Candidate): void {
    const entry = Buffer.allocUnsafe(ENTRY_BYTES);
    hashOf(key).copy(entry);
    entry.writeUInt8(rank, RANK);
    entry.writeUIntBE(date, DATE, 6);
    entry.writeUInt32BE(file, FILE);
    entry.writeUIntBE(start, START, 6);
    entry.writeUIntBE(end, END, 6);
    if (this.#pending.push(entry) === ENTRIES_PER_WRITE) this.#flush();
  }

  async build(signal: AbortSignal): Promise<void> {
    this.#flush();
    const { fd, size } = this.#file;
    this.#slots = 2 * (size / ENTRY_BYTES) + 1;
    ftruncateSync(fd, size + this.#slots * ENTRY_BYTES);
    for (const entries of this.#file.chunks(ENTRIES_PER_WRITE * ENTRY_BYTES)) {
      for (let at = 0; at < entries.length; at += ENTRY_BYTES) {
        const entry = entries.subarray(at, at + ENTRY_BYTES);
        const { offset, found } = this.#findSlot(entry.subarray(0, RANK));
        if (!found || entry.compare(found, RANK, FILE, RANK, FILE) >= 0) writeAt(fd, offset, entry);
      }
      await nextTurn();
      signal.throwIfAborted();
    }
  }

  get(key: string): Location | undefined {
    const { found } = this.#findSlot(hashOf(key));
    if (!found) return undefined;
    return {
      file: found.readUInt32BE(FILE),
      start: found.readUIntBE(START, 6),
      end: found.readUIntBE(END, 6),
    };
  }

  close(): void {
    this.#file.close();
  }

  #flush(): void {
    this.#file.append(Buffer.concat(this.#pending));
    this.#pending = [];
  }

  /** Linear probing. It ends, because half of the slots are always empty. */
  #findSlot(keyHash: Buffer): { offset: number; found: Buffer | undefined } {
    const { fd, size } = this.#file;
    for (let slot = keyHash.readUIntBE(0, 6) % this.#slots; ; ) {
      const first = size + slot * ENTRY_BYTES;
      const entries = readAt(fd, first, SLOTS_PER_READ * ENTRY_BYTES);
      for (let at = 0; at < entries.length; at += ENTRY_BYTES) {
        if (entries[at + RANK] === 0) return { offset: first + at, found: undefined };
        if (keyHash.compare(entries, at, at + RANK) === 0)
          return { offset: first + at, found: entries.subarray(at, at + ENTRY_BYTES) };
      }
      slot = (slot + entries.length / ENTRY_BYTES) % this.#slots;
    }
  }
}
