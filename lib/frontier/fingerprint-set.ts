import { type Fingerprint, fingerprintOfText } from '../model/fingerprint.js';

const WORDS = 3;
const SHARDS = 16;

function word(key: Fingerprint, at: number): number {
  return (
    key.charCodeAt(at) |
    (key.charCodeAt(at + 1) << 8) |
    (key.charCodeAt(at + 2) << 16) |
    (key.charCodeAt(at + 3) << 24)
  );
}

/** The index of the entry, or of the free slot for it. A first word of 0 marks a free slot, so keys have its lowest bit set. */
function indexOf(table: Int32Array, a: number, b: number, c: number): number {
  const mask = table.length / WORDS - 1;
  for (let slot = b & mask; ; slot = (slot + 1) & mask) {
    const at = slot * WORDS;
    if (table[at] === 0 || (table[at] === a && table[at + 1] === b && table[at + 2] === c)) return at;
  }
}

function doubled(table: Int32Array): Int32Array {
  const larger = new Int32Array(table.length * 2);
  for (let from = 0; from < table.length; from += WORDS) {
    const a = table[from] as number;
    if (a === 0) continue;
    const at = indexOf(larger, a, table[from + 1] as number, table[from + 2] as number);
    for (let each = 0; each < WORDS; each++) larger[at + each] = table[from + each] as number;
  }
  return larger;
}

/**
 * Keeps 99 bits of each fingerprint in 12 bytes outside the heap; a `Set` ends at 16 million entries. It grows
 * one shard at a time, so that doubling never needs twice the whole.
 */
export class FingerprintSet {
  readonly #tables: Int32Array[] = Array.from({ length: SHARDS }, () => new Int32Array(64 * WORDS));
  readonly #sizes: Uint32Array = new Uint32Array(SHARDS);

  has(key: Fingerprint): boolean {
    const table = this.#tables[key.charCodeAt(12) % SHARDS] as Int32Array;
    return table[indexOf(table, word(key, 0) | 1, word(key, 4), word(key, 8))] !== 0;
  }

  /** Returns false if it was there already. */
  add(key: Fingerprint): boolean {
    const shard = key.charCodeAt(12) % SHARDS;
    const table = this.#tables[shard] as Int32Array;
    const a = word(key, 0) | 1;
    const b = word(key, 4);
    const c = word(key, 8);
    const at = indexOf(table, a, b, c);
    if (table[at] !== 0) return false;
    table[at] = a;
    table[at + 1] = b;
    table[at + 2] = c;
    const size = ++(this.#sizes[shard] as number);
    if (size * WORDS > table.length * 0.75) this.#tables[shard] = doubled(table);
    return true;
  }
}

/** `Frontier.claim` on any set of fingerprints: a claim is stored as one more entry, hashed from the key and its owner. */
export function claimIn(
  seen: Pick<FingerprintSet, 'add' | 'has'>,
  key: Fingerprint,
  owner: Fingerprint,
): boolean {
  if (key === owner) return true;
  const claim = fingerprintOfText(`claim ${key} ${owner}`);
  return seen.add(key) ? seen.add(claim) : seen.has(claim);
}
