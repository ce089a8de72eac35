import zlib from 'node:zlib';

/*
 * gzip and deflate. Like a browser, these decoders skip the header and inflate the raw data. They therefore tolerate a
 * wrong checksum, a missing end and trailing bytes, all of which `zlib.gunzip` refuses.
 */

/** What surrounds the raw deflate data. */
export interface Container {
  /** The length of the header, or `undefined` if `start` is too short to tell. */
  headerLength(start: Buffer): number | undefined;
  /** Whether several members can follow each other, each with its own header and trailer. */
  readonly hasMembers: boolean;
}

/** What zlib gives with the option `info`. Node's types do not describe it. */
interface Inflated {
  buffer: Buffer;
  engine: zlib.InflateRaw;
}

const MAX_HEADER_BYTES: number = 128 * 1024;
/** The checksum and the size that end a gzip member. */
const TRAILER_BYTES = 8;
const GZIP_MAGIC: Buffer = Buffer.from([0x1f, 0x8b, 8]);
/** The byte after the magic number holds flags. A member never has these. */
const RESERVED_FLAGS = 0xe0;
const FLAGS_AT: number = TRAILER_BYTES + GZIP_MAGIC.length;
const LOOKAHEAD_BYTES: number = FLAGS_AT + 1;
/** A body with more members goes to the streaming decoder, so that it does not block the event loop. */
const MAX_SYNC_MEMBERS = 64;
/** HTML shrinks less than this. A small body with a false trailer must not keep a large buffer alive. */
const MAX_USUAL_RATIO = 20;
/** Below this size, handing a body to another thread costs about as much as inflating it. */
const MIN_POOL_BYTES: number = 64 * 1024;
const finishFlush: number = zlib.constants.Z_SYNC_FLUSH;

export const GZIP: Container = {
  hasMembers: true,
  headerLength(start: Buffer): number | undefined {
    if (start.length >= 2 && start.readUInt16BE(0) !== 0x1f8b)
      throw new Error('it is labelled gzip but has no gzip header');
    if (start.length < 12) return undefined;
    const flags = start.readUInt8(3);
    let length = flags & 4 ? 12 + start.readUInt16LE(10) : 10;
    for (const zeroTerminatedField of [8, 16]) {
      if (flags & zeroTerminatedField) length = start.indexOf(0, length) + 1;
      if (length === 0) return undefined;
    }
    if (flags & 2) length += 2;
    return length <= start.length ? length : undefined;
  },
};

export const ZLIB: Container = {
  hasMembers: false,
  headerLength(start: Buffer): number | undefined {
    if (start.length < 2) return undefined;
    const header = start.readUInt16BE(0);
    return (header & 0x8f00) === 0x0800 && header % 31 === 0 ? 2 : 0;
  },
};

/** Takes the bytes after a member's data. Returns them from the next member on, or `undefined` if none follows. */
function nextMember(rest: Buffer, { hasMembers }: Container): Buffer | undefined {
  const follows =
    hasMembers &&
    GZIP_MAGIC.equals(rest.subarray(TRAILER_BYTES, FLAGS_AT)) &&
    !((rest[FLAGS_AT] ?? RESERVED_FLAGS) & RESERVED_FLAGS);
  return follows ? rest.subarray(TRAILER_BYTES) : undefined;
}

/**
 * The size that a gzip trailer states, if it is plausible. With an output buffer of that size, the body is neither
 * inflated in pieces nor copied. A wrong size costs only time.
 */
function statedSize(body: Buffer, { hasMembers }: Container, limit: number): number | undefined {
  const size = hasMembers ? body.readUInt32LE(body.length - 4) : 0;
  const isPlausible = size <= Math.min(limit, body.length * MAX_USUAL_RATIO);
  return isPlausible && size > zlib.constants.Z_DEFAULT_CHUNK ? size : undefined;
}

/** Throws if the output exceeds `limit`, or if the body needs the streaming decoder for another reason. */
export function inflateSync(body: Buffer, container: Container, limit: number): Buffer {
  const members: Buffer[] = [];
  let room = limit;
  for (let rest: Buffer | undefined = body; rest; ) {
    const start = container.headerLength(rest);
    if (start === undefined || members.length === MAX_SYNC_MEMBERS) throw new Error('it must be streamed');
    const chunkSize = rest === body ? statedSize(body, container, limit) : undefined;
    const options = { finishFlush, chunkSize, maxOutputLength: room, info: true };
    const result: unknown = zlib.inflateRawSync(rest.subarray(start), options);
    const { buffer, engine } = result as Inflated;
    members.push(buffer);
    room -= buffer.length;
    rest = nextMember(rest.subarray(start + engine.bytesWritten), container);
  }
  return members.length === 1 ? (members[0] as Buffer) : Buffer.concat(members);
}

/**
 * Inflates a gzip body in one step on Node's thread pool, so that the main thread can parse other pages meanwhile.
 * Returns undefined if the body is too small to gain from that. Resolves with undefined if it is not one valid member.
 */
export function gunzipInPool(body: Buffer, limit: number): Promise<Buffer | undefined> | undefined {
  const hasMagic = GZIP_MAGIC.equals(body.subarray(0, GZIP_MAGIC.length));
  const start = hasMagic ? GZIP.headerLength(body) : undefined;
  if (start === undefined) return undefined;
  const size = statedSize(body, GZIP, limit);
  if (size === undefined || size < MIN_POOL_BYTES) return undefined;
  // With one spare byte, zlib finds the end of the data without a second buffer and a second task.
  const options = { finishFlush, chunkSize: size + 1, maxOutputLength: limit, info: true };
  return new Promise((resolve) =>
    zlib.inflateRaw(body.subarray(start), options, (error, result: unknown) => {
      if (error) return resolve(undefined);
      const { buffer, engine } = result as Inflated;
      resolve(nextMember(body.subarray(start + engine.bytesWritten), GZIP) ? undefined : buffer);
    }),
  );
}

/** Compressed input that is read on demand. `unread` holds the bytes that have arrived and are not used yet. */
class Input {
  unread: Buffer = Buffer.alloc(0);
  readonly #chunks: AsyncIterator<Buffer>;

  constructor(chunks: AsyncIterator<Buffer>) {
    this.#chunks = chunks;
  }

  /** Appends the next chunk to `unread`. Returns false at the end of the input. */
  async more(): Promise<boolean> {
    const { done, value } = await this.#chunks.next();
    if (!done) this.unread = this.unread.length > 0 ? Buffer.concat([this.unread, value]) : value;
    return !done;
  }
}

/** Returns false if the input ends inside the header. */
async function skipHeader(input: Input, container: Container): Promise<boolean> {
  for (;;) {
    const length = container.headerLength(input.unread);
    if (length !== undefined) {
      input.unread = input.unread.subarray(length);
      return true;
    }
    if (input.unread.length > MAX_HEADER_BYTES) throw new Error('its compression header is too long');
    if (!(await input.more())) return false;
  }
}

/** Writes to the inflater until it leaves bytes unused, which marks the end of the member. They stay in `input`. */
async function feed(inflater: zlib.InflateRaw, input: Input): Promise<void> {
  while (input.unread.length > 0 || (await input.more())) {
    const before = inflater.bytesWritten;
    await new Promise((written) => inflater.write(input.unread, written));
    input.unread = input.unread.subarray(inflater.bytesWritten - before);
    if (input.unread.length > 0 || inflater.destroyed) return;
  }
  inflater.end();
}

/** Inflates each member in turn. It stops at the first bytes that are not a member. */
export async function* inflateChunks(
  chunks: AsyncIterable<Buffer>,
  container: Container,
  chunkSize: number,
): AsyncGenerator<Buffer> {
  const input = new Input(chunks[Symbol.asyncIterator]());
  while (await skipHeader(input, container)) {
    const inflater = zlib.createInflateRaw({ finishFlush, chunkSize });
    const fed = feed(inflater, input).catch((error) => void inflater.destroy(error));
    yield* inflater;
    await fed;
    while (container.hasMembers && input.unread.length < LOOKAHEAD_BYTES && (await input.more()));
    const next = nextMember(input.unread, container);
    if (!next) return;
    input.unread = next;
  }
}
