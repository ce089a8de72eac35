import { type Fingerprint, fingerprintOfText } from '../../model/fingerprint.js';

/**
 * The key layout of format 1. A key is a string with one byte in each character. It begins with a prefix, called its
 * space. No space is a prefix of another. Values are JSON. Each comment below lists what follows the prefix.
 */
export const spaces = {
  /** `time, serial`: a request that is not due yet. */
  delayed: 'd',
  /** `serial`: a request that failed permanently, and the reason. */
  failed: 'f',
  /** `host`: a host that was in memory, and so may have requests without being in `waitingHosts`. */
  hosts: 'h',
  /** The job's `Summary`, a single record. */
  summary: 'm',
  /** The first bytes of a fingerprint. */
  seen: 's',
  /** `serial`: the earlier values of keys that were written ahead of their checkpoint. */
  undo: 'u',
  /** `rank, round, host`: a host that waits to enter the in-memory rotation. */
  waitingHosts: 'w',
  /** `rank, serial`: a request that is waiting or leased. */
  queue: (host: string, kind: 'start' | 'followed'): string => `q${hostKey(host)}\0${kind[0]}`,
  /** The hash of a table's key: that key and its value. */
  table: (name: string): string => `t${shortHash(name)}`,
} as const;

/** Whether a key, or the keys of a space, can be overwritten. All other keys are written once, and later deleted. */
export function mayBeReplaced(key: string): boolean {
  return key.startsWith('t') || key.startsWith(spaces.hosts);
}

export const LAST_SERIAL: number = 2 ** 48 - 1;
const HASH_BYTES = 12;
const scratch: Buffer = Buffer.alloc(8);

/** 96 bits: among a billion keys, the chance that any two are equal is below one in a hundred billion. */
export function seenKey(fingerprint: Fingerprint): string {
  return fingerprint.slice(0, HASH_BYTES);
}

export function shortHash(text: string): string {
  // Hash the JSON form, because UTF-8 encodes all lone surrogates as the same bytes.
  return seenKey(fingerprintOfText(JSON.stringify(text)));
}

/** A host name is ASCII, but can exceed lmdb's key size. A long one is hashed. */
export function hostKey(host: string): string {
  return host.length <= 255 ? host : `#${Buffer.from(shortHash(host), 'latin1').toString('hex')}`;
}

export function serialKey(serial: number): string {
  scratch.writeUIntBE(serial, 0, 6);
  return scratch.toString('latin1', 0, 6);
}

export function serialAt(key: string, at: number): number {
  scratch.write(key.slice(at, at + 6), 'latin1');
  return scratch.readUIntBE(0, 6);
}

/** Converts the double in `scratch` to bytes that sort in numeric order, or back. */
function flip(negative: boolean): void {
  for (let at = 0; at < (negative ? 8 : 1); at++) (scratch[at] as number) ^= negative ? 0xff : 0x80;
}

/** An 8-byte key that sorts the lowest number first. */
export function numberKey(value: number): string {
  scratch.writeDoubleBE(value + 0);
  flip(value < 0);
  return scratch.toString('latin1');
}

/** The number that a key begins with. */
export function numberOf(key: string): number {
  scratch.write(key, 'latin1');
  flip(key.charCodeAt(0) < 0x80);
  return scratch.readDoubleBE();
}

/** An 8-byte key that sorts the highest priority first. */
export function rankKey(priority: number): string {
  return numberKey(-priority);
}

export function priorityOf(key: string): number {
  return 0 - numberOf(key);
}
