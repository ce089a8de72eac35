import type { IncomingHttpHeaders } from 'node:http';
import { NetworkError } from '../failures.js';
import { headersReceived } from '../headers.js';
import { ChunkReader } from '../wire/chunks.js';
import { readHead } from '../wire/head.js';
import type { RecordHead, RecordReader } from './reader.js';

/** The status and the headers of a recorded response. */
export interface RecordedHead {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** Whether the record is known to lack a part of the body. */
  readonly truncated: boolean;
}

const CHUNK_SIZE_LINE = /^[ \t]*[\da-f]+[ \t]*(?:;.*)?\r?\n/i;

/** Reads the start of a `response`, `revisit` or `resource` record. Resolves to `undefined` if that is not HTTP. */
export async function readResponseHead(
  reader: RecordReader,
  { type, fields }: RecordHead,
): Promise<RecordedHead | undefined> {
  const marked = fields.has('warc-truncated') || fields.has('warc-segment-number');
  if (type === 'resource')
    return { status: 200, headers: { 'content-type': fields.get('content-type') }, truncated: marked };
  const text = await reader.readHead();
  if (!/^HTTP/i.test(text)) return undefined;
  try {
    const { status, framing, normalized = text } = readHead(text);
    const lists: Map<string, string[]> = new Map();
    for (const [, name = '', value = ''] of normalized.matchAll(/\n([^:\r]+):[ \t]*([^\r]*)/g))
      lists.set(name.toLowerCase(), [...(lists.get(name.toLowerCase()) ?? []), value]);
    const tooShort = typeof framing === 'number' && framing !== Infinity && reader.remaining < framing;
    return { status, headers: headersReceived(Object.fromEntries(lists)), truncated: marked || tooShort };
  } catch (error) {
    if (error instanceof NetworkError) return undefined;
    throw error;
  }
}

/** The body of a recorded response without its chunked framing. It throws after the last byte of a truncated one. */
export async function* payloadOf(reader: RecordReader, head: RecordedHead): AsyncGenerator<Buffer> {
  let mayBeChunked = head.headers['transfer-encoding']?.toLowerCase() === 'chunked';
  let chunks: ChunkReader | undefined;
  for await (const bytes of reader.block()) {
    // Some programs remove the framing and keep the header.
    if (mayBeChunked && CHUNK_SIZE_LINE.test(bytes.toString('latin1', 0, 1024))) chunks = new ChunkReader();
    mayBeChunked = false;
    const data: Buffer[] = chunks ? [] : [bytes];
    chunks?.read(bytes, 0, data);
    yield* data;
  }
  if (head.truncated || chunks?.complete === false)
    throw new NetworkError('TRUNCATED', 'The archive has only the start of the response body.');
}
