import { type Fingerprint, fingerprintOfText } from '../../model/fingerprint.js';

/**
 * The layout of format 1. A key is a string of bytes, one character each, and begins with its space. Values are JSON.
 * No space is the beginning of another.
 */
export const spaces = {
  /** `time, serial`: a request that is not due yet. */
  delayed: 'd',
  /** `serial`: a request that failed for good, and why. */
  failed: 'f',
  /** `host`: a host that was in memory, and so may have requests and no ticket. */
  hosts: 'h',
  /** The one record that sums the job up. */
  summary: 'm',
  /** The first bytes of a fingerprint. */
  seen: 's',
  /** `serial`: the earlier values of keys that were written ahead of their checkpoint. */
  undo: 'u',
  /** `rank, round, host`: the ticket of a host that waits for a place in memory. */
  tickets: 'w',
  /** `rank, serial`: a request that waits or is under way. */
  queue: (host: string, lane: 'start' | 'followed'): string => `q${hostKey(host)}\0${lane[0]}`,
  /** The hash of a table's key: that key and its value. */
  table: (name: string): string => `t${shortHash(name)}`,
} as const;

/** Takes a key or its space. In the other spaces each key is set once, so it has no earlier value. */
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
  // As JSON, since UTF-8 would give every lone surrogate the same bytes.
  return seenKey(fingerprintOfText(JSON.stringify(text)));
}

/** A URL's host is ASCII, but may be longer than a key. */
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

/** Turns a double's bytes into ones that sort as the numbers do, and back. */
function flip(negative: boolean): void {
  for (let at = 0; at < (negative ? 8 : 1); at++) (scratch[at] as number) ^= negative ? 0xff : 0x80;
}

/** Eight bytes, by which the lowest number sorts first. */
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

/** Eight bytes, by which the highest priority sorts first. */
export function rankKey(priority: number): string {
  return numberKey(-priority);
}

export function priorityOf(key: string): number {
  return 0 - numberOf(key);
}
