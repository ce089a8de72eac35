import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { SilklineError, wrapError } from '../../base/error.js';
import type { HookVerdict } from '../../model/callback.js';
import { checkChunk, checkHead, type IncomingBody, isSuccess } from './built-in-hooks.js';
import { type Coding, invalidCompression } from './codings.js';

type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** The received body. `partial` is true if a hook stopped the download early. */
export interface Body {
  body: Buffer;
  partial: boolean;
}

const BOMB_THRESHOLD: number = 8 * 1024 * 1024;

async function* decoded(chunks: Chunks, coding: Coding): AsyncGenerator<Buffer> {
  async function* input(): AsyncGenerator<Buffer> {
    yield* chunks;
  }
  try {
    yield* coding.decode(input());
  } catch (error) {
    throw invalidCompression(error);
  }
}

/**
 * Decompresses a body into memory, with protection against decompression bombs.
 *
 * Beyond `BOMB_THRESHOLD`, the output is counted and discarded. If the total is within `maxBytes`, the body is
 * decompressed a second time. Otherwise every 1 KB bomb would hold `maxBytes` of memory, and one page can link to many.
 */
async function inflate(chunks: Chunks, codings: readonly Coding[], incoming: IncomingBody): Promise<Buffer> {
  const compressed: Buffer[] = [];
  async function* recordInput(): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      compressed.push(chunk);
      yield chunk;
    }
  }
  const output: Buffer[] = [];
  for await (const piece of codings.reduce<Chunks>(decoded, recordInput())) {
    checkChunk(piece, incoming);
    if (incoming.head.received > BOMB_THRESHOLD) output.length = 0;
    else output.push(piece);
  }
  if (incoming.head.received <= BOMB_THRESHOLD) return Buffer.concat(output);
  const body = Buffer.alloc(incoming.head.received);
  let offset = 0;
  for await (const piece of codings.reduce<Chunks>(decoded, compressed)) offset += piece.copy(body, offset);
  return body;
}

/** Runs a user's hook. Returns true if the hook asks to stop and deliver the bytes received so far. */
async function runHook(name: string, hook: () => HookVerdict | Promise<HookVerdict>): Promise<boolean> {
  try {
    const result = await hook();
    if (result === 'fail') throw new SilklineError('DOWNLOAD_STOPPED', `"${name}" stopped the download.`);
    return result === 'deliver';
  } catch (error) {
    throw wrapError(error, 'HOOK_FAILED', `"${name}" threw`);
  }
}

async function writeToSink(pieces: Chunks, sink: Writable, signal: AbortSignal): Promise<void> {
  const destroy = (): void => void sink.destroy();
  const write = async (): Promise<void> => {
    for await (const piece of pieces) if (!sink.write(piece)) await once(sink, 'drain', { signal });
    signal.throwIfAborted();
    sink.end();
  };
  sink.on('error', () => {});
  signal.addEventListener('abort', destroy);
  try {
    signal.throwIfAborted();
    await Promise.all([finished(sink, { readable: false }), write()]);
  } catch (error) {
    destroy();
    throw error;
  } finally {
    signal.removeEventListener('abort', destroy);
  }
}

/** Streams a body through decompression and the hooks, into memory or into the request's sink. */
export async function readBody(
  chunks: Chunks,
  codings: readonly Coding[],
  incoming: IncomingBody,
  signal: AbortSignal,
): Promise<Body> {
  const { head, options } = incoming;
  const { onHeaders, onChunk, sink } = options;
  if (onHeaders && (await runHook('onHeaders', () => onHeaders(head)))) {
    return { body: Buffer.alloc(0), partial: true };
  }
  checkHead(incoming);
  signal.throwIfAborted();
  if (codings.length > 0 && !onChunk && !sink)
    return { body: await inflate(chunks, codings, incoming), partial: false };

  let partial = false;
  async function* pieces(): AsyncGenerator<Buffer> {
    for await (const piece of codings.reduce(decoded, chunks)) {
      signal.throwIfAborted();
      checkChunk(piece, incoming);
      partial = onChunk !== undefined && (await runHook('onChunk', () => onChunk(piece, head)));
      yield piece;
      if (partial) return;
    }
  }

  const output: Buffer[] = [];
  if (!sink || !isSuccess(head.status)) for await (const piece of pieces()) output.push(piece);
  else {
    try {
      await writeToSink(pieces(), await sink(head), signal);
    } catch (error) {
      throw wrapError(error, 'SINK_FAILED', 'The body could not be written to its sink');
    }
  }
  return { body: Buffer.concat(output), partial };
}
