const FRAME_MAGIC = 0xfd2fb528;
/** The magic number of a skippable frame, without its lowest four bits. */
const SKIPPABLE_MAGIC = 0x184d2a5;

/** A frame header, a block or a skippable frame (RFC 8878). `length` counts its bytes that are still to be read. */
interface Section {
  length: number;
  frameContinues: boolean;
}

/** Finds the ends of the frames in a zstd body, as its pieces arrive. */
class FrameSplitter {
  finished = false;
  #sawFrame = false;
  /** The first bytes of a header that continues in the next chunk. */
  #partialHeader: Buffer = Buffer.alloc(0);
  #section: Section = { length: 0, frameContinues: false };
  #checksum = 0;

  *split(chunk: Buffer): Generator<Buffer> {
    let bytes = this.#partialHeader.length > 0 ? Buffer.concat([this.#partialHeader, chunk]) : chunk;
    while (bytes.length > 0) {
      const section = this.#section.length > 0 ? this.#section : this.#sectionAt(bytes);
      if (section === undefined) break;
      const piece = bytes.subarray(0, section.length);
      this.#section = { ...section, length: section.length - piece.length };
      bytes = bytes.subarray(piece.length);
      yield piece;
    }
    this.#partialHeader = bytes;
  }

  #sectionAt(bytes: Buffer): Section | undefined {
    if (this.#section.frameContinues)
      return bytes.length < 3 ? undefined : this.#block(bytes.readUIntLE(0, 3));
    if (bytes.length < 8) return undefined;
    const magic = bytes.readUInt32LE();
    if (magic >>> 4 === SKIPPABLE_MAGIC) return { length: 8 + bytes.readUInt32LE(4), frameContinues: false };
    if (magic !== FRAME_MAGIC) {
      // Ignore trailing bytes after a frame. If the body starts with invalid bytes, pass them on for the decoder to
      // reject.
      this.finished = this.#sawFrame;
      return this.finished ? undefined : { length: Infinity, frameContinues: false };
    }
    this.#sawFrame = true;
    const flags = bytes.readUInt8(4);
    const single = (flags >> 5) & 1;
    const size = flags >> 6 === 0 ? single : 1 << (flags >> 6);
    const dictionary = (1 << (flags & 3)) >> 1;
    this.#checksum = flags & 4;
    return { length: 6 - single + dictionary + size, frameContinues: true };
  }

  #block(header: number): Section {
    const frameContinues = (header & 1) === 0;
    const isRleBlock = ((header >> 1) & 3) === 1;
    return {
      length: 3 + (isRleBlock ? 1 : header >> 3) + (frameContinues ? 0 : this.#checksum),
      frameContinues,
    };
  }
}

/** Splits a zstd body so that no chunk spans two frames. Node 22's decoder silently stops at such a chunk. */
export async function* splitAtFrames(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const frames = new FrameSplitter();
  for await (const chunk of chunks) {
    yield* frames.split(chunk);
    if (frames.finished) return;
  }
}
