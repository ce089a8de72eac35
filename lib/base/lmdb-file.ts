import { closeSync, fstatSync, openSync, readSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { codeOf } from './error.js';

/*
 * lmdb maps its file into memory without validating it, so a truncated or overwritten file crashes the process. These
 * checks first read the file with ordinary reads. The offsets are those of lmdb's data version 2 on a 64-bit,
 * little-endian machine.
 */
const KNOWN_LAYOUT: boolean = process.arch === 'x64' || process.arch === 'arm64';
const PAGE = 4096;
const PAGE_HEADER = 24;
const NODE_HEADER = 8;
const MAGIC = 0xbeefc0de;
const page = { number: 0, flags: 18, lower: 20 } as const;
const meta = {
  magic: 24,
  version: 28,
  pageSize: 48,
  freeRoot: 88,
  mainRoot: 136,
  lastPage: 144,
  id: 152,
} as const;
const [BRANCH, LEAF, OVERFLOW] = [1, 2, 4];
/** At most this many pages are checked, from the root down, so that a large job resumes quickly. */
const MAX_CHECKED_PAGES = 8192;
const SPARE_BYTES = 128 * 1024;
export const LOCK_TABLE_BYTES = 16_384;

function numberAt(bytes: Buffer, at: number): number {
  return Number(bytes.readBigInt64LE(at));
}

function readPage(file: number, number: number, bytes = Buffer.alloc(PAGE)): Buffer | undefined {
  const complete = number >= 0 && number < 2 ** 40 && readSync(file, bytes, 0, PAGE, number * PAGE) === PAGE;
  return complete && numberAt(bytes, page.number) === number ? bytes : undefined;
}

function latestMeta(file: number): Buffer | undefined {
  const metas = [readPage(file, 0), readPage(file, 1)];
  const valid = (bytes: Buffer | undefined): bytes is Buffer =>
    bytes?.readUInt32LE(meta.magic) === MAGIC &&
    bytes.readUInt16LE(meta.version) === 2 &&
    bytes.readUInt32LE(meta.pageSize) === PAGE;
  return metas.every(valid)
    ? metas.sort((a, b) => numberAt(b, meta.id) - numberAt(a, meta.id))[0]
    : undefined;
}

/** Whether a page of the tree is valid. Adds the numbers of its child pages to `children`. */
function checkPage(file: number, bytes: Buffer, pages: number, children: number[]): boolean {
  const kind = bytes.readUInt16LE(page.flags) & 0xff;
  const end = PAGE_HEADER + bytes.readUInt16LE(page.lower);
  if ((kind !== BRANCH && kind !== LEAF) || end > PAGE) return false;
  for (let pointer = PAGE_HEADER; pointer + 2 <= end; pointer += 2) {
    const node = PAGE_HEADER + bytes.readUInt16LE(pointer);
    if (node < end || node + NODE_HEADER > PAGE) return false;
    const value = node + NODE_HEADER + bytes.readUInt16LE(node + 6);
    const size = bytes.readUInt32LE(node);
    const flags = bytes.readUInt16LE(node + 4);
    const inline = kind === BRANCH ? 0 : flags === 0 ? size : 8;
    if (value + inline > PAGE || (kind === LEAF && (flags > 1 || value === node + NODE_HEADER))) return false;
    if (kind === BRANCH) children.push(bytes.readUIntLE(node, 6));
    else if (flags === 1 && !checkOverflow(file, numberAt(bytes, value), size, pages)) return false;
  }
  return true;
}

function checkOverflow(file: number, first: number, size: number, pages: number): boolean {
  const flags = readPage(file, first)?.readUInt16LE(page.flags) ?? 0;
  return (flags & OVERFLOW) !== 0 && first + Math.ceil((PAGE_HEADER + size) / PAGE) <= pages;
}

function checkTree(file: number): boolean {
  const latest = latestMeta(file);
  if (!latest) return false;
  const pages = Math.floor(fstatSync(file).size / PAGE);
  // A valid file can also be shorter than its last page number, if its last pages are free. Only a full check can tell
  // that from truncation.
  const limit = numberAt(latest, meta.lastPage) < pages ? MAX_CHECKED_PAGES : Infinity;
  const children = [numberAt(latest, meta.freeRoot), numberAt(latest, meta.mainRoot)].filter(
    (root) => root !== -1,
  );
  const bytes = Buffer.alloc(PAGE);
  for (let at = 0; at < children.length && at < limit; at++) {
    if (
      at > pages ||
      !readPage(file, children[at] as number, bytes) ||
      !checkPage(file, bytes, pages, children)
    )
      return false;
  }
  return true;
}

function checkFile(path: string, check: (file: number) => boolean): boolean {
  if (!KNOWN_LAYOUT) return true;
  const file = openSync(path, 'r');
  try {
    return check(file);
  } finally {
    closeSync(file);
  }
}

/** Whether lmdb can open the file. An empty file passes, because lmdb initializes it. */
export function hasHeader(path: string): boolean {
  return checkFile(path, (file) => fstatSync(file).size === 0 || latestMeta(file) !== undefined);
}

/** Whether lmdb can read the file. The result is valid only if nothing writes to the file during the check. */
export function isIntact(path: string): boolean {
  return checkFile(path, checkTree);
}

/**
 * Like the opposite of `isIntact`, for a file that other processes may be writing. A commit during the check can make
 * a good file look damaged, so such a file passes. Of a file with the larger pages of some systems, only the length is checked.
 */
export function isDamaged(path: string): boolean {
  return !checkFile(path, (file) => {
    const start = Buffer.alloc(PAGE);
    const size = readSync(file, start, 0, PAGE, 0);
    const hasOtherPages =
      start.readUInt32LE(meta.magic) === MAGIC && start.readUInt32LE(meta.pageSize) > PAGE;
    if (size === 0) return true;
    if (hasOtherPages)
      return numberAt(start, meta.lastPage) * start.readUInt32LE(meta.pageSize) < fstatSync(file).size;
    const before = latestMeta(file);
    return checkTree(file) || (before !== undefined && latestMeta(file)?.equals(before) === false);
  });
}

/** Whether the disk has room for a write. Check this first, because lmdb prints its failed writes to stderr. */
export function hasRoom(folder: string, bytes: number): boolean {
  const { blocks, bfree, bsize } = statfsSync(folder);
  // Some file systems report zero blocks.
  return blocks === 0 || bfree * bsize >= bytes + SPARE_BYTES;
}

/** Allocates lmdb's lock file. lmdb would map a sparse file, and writing to that on a full disk kills the process. */
export function makeLockTable(database: string): void {
  const path = `${database}-lock`;
  try {
    writeFileSync(path, Buffer.alloc(LOCK_TABLE_BYTES), { flag: 'wx', mode: 0o600 });
  } catch (error) {
    // In a read-only folder, lmdb reads without a lock file.
    if (['EEXIST', 'EROFS', 'EACCES'].includes(codeOf(error) as string)) return;
    rmSync(path, { force: true });
    throw error;
  }
}
