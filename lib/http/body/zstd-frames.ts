const FRAME = 0xfd2fb528;
/** The magic number of a frame that is to be skipped, without its last four bits. */
const SKIPPABLE = 0x184d2a5;

/** A header, by RFC 8878: how many bytes it covers with its data, and whether a frame goes on after them. */
interface Section {
  length: number;
  open: boolean;
}

/** Finds the ends of the frames in a zstd body, as its pieces arrive. */
class Frames {
  over = false;
  #begun = false;
  /** The start of a header whose end has not come yet. */
  #held: Buffer = Buffer.alloc(0);
  #section: Section = { length: 0, open: false };
  #checksum = 0;

  *cut(chunk: Buffer): Generator<Buffer> {
    let bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    while (bytes.length > 0) {
      const section = this.#section.length > 0 ? this.#section : this.#sectionAt(bytes);
      if (section === undefined) break;
      const piece = bytes.subarray(0, section.length);
      this.#section = { ...section, length: section.length - piece.length };
      bytes = bytes.subarray(piece.length);
      yield piece;
    }
    this.#held = bytes;
  }

  #sectionAt(bytes: Buffer): Section | undefined {
    if (this.#section.open) return bytes.length < 3 ? undefined : this.#block(bytes.readUIntLE(0, 3));
    if (bytes.length < 8) return undefined;
    const magic = bytes.readUInt32LE();
    if (magic >>> 4 === SKIPPABLE) return { length: 8 + bytes.readUInt32LE(4), open: false };
    if (magic !== FRAME) {
      // Junk after a frame is ignored. At the start, it is left to the decoder to refuse.
      this.over = this.#begun;
      return this.over ? undefined : { length: Infinity, open: false };
    }
    this.#begun = true;
    const flags = bytes.readUInt8(4);
    const single = (flags >> 5) & 1;
    const size = flags >> 6 === 0 ? single : 1 << (flags >> 6);
    const dictionary = (1 << (flags & 3)) >> 1;
    this.#checksum = flags & 4;
    return { length: 6 - single + dictionary + size, open: true };
  }

  #block(header: number): Section {
    const open = (header & 1) === 0;
    const isRun = ((header >> 1) & 3) === 1;
    return { length: 3 + (isRun ? 1 : header >> 3) + (open ? 0 : this.#checksum), open };
  }
}

/** Cuts a zstd body so that no piece holds parts of two frames: Node 22 silently ends at such a piece. */
export async function* withinFrames(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const frames = new Frames();
  for await (const chunk of chunks) {
    yield* frames.cut(chunk);
    if (frames.over) return;
  }
}
