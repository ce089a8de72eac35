import { once } from 'node:events';
import { pipeline, Readable, type Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { SilklineError, wrapError } from '../../base/error.js';
import type { HookVerdict } from '../../model/callback.js';
import { type Arrival, checkChunk, checkHead, isSuccess } from './built-in-hooks.js';
import { badEncoding, type Coding } from './codings.js';

type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** What has arrived, and whether a hook stopped it early. */
export interface Body {
  body: Buffer;
  partial: boolean;
}

const LONGEST_PREAMBLE: number = 128 * 1024;
const SUSPECT: number = 8 * 1024 * 1024;

async function* afterPreamble(chunks: Chunks, coding: Coding): AsyncGenerator<Buffer> {
  let start: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of chunks) {
    if (!start) {
      yield chunk;
      continue;
    }
    start = Buffer.concat([start, chunk]);
    const length = coding.preamble(start);
    if (length === undefined && start.length > LONGEST_PREAMBLE) throw badEncoding('its header has no end');
    if (length === undefined) continue;
    yield start.subarray(length);
    start = undefined;
  }
}

async function* decoded(chunks: Chunks, coding: Coding): AsyncGenerator<Buffer> {
  try {
    const data = afterPreamble(chunks, coding);
    // An error on either side reaches the loop through the last stream.
    yield* pipeline(Readable.from(coding.cut?.(data) ?? data), coding.stream(), () => {});
  } catch (error) {
    throw badEncoding(error);
  }
}

/**
 * Inflates into memory. Past a size, the output is only counted until it is known to fit, and is then made again.
 * Else each bomb of a kilobyte would hold `maxBytes`, and a page can link to many.
 */
async function inflate(chunks: Chunks, codings: readonly Coding[], arrival: Arrival): Promise<Buffer> {
  const compressed: Buffer[] = [];
  async function* remembered(): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      compressed.push(chunk);
      yield chunk;
    }
  }
  const kept: Buffer[] = [];
  for await (const piece of codings.reduce<Chunks>(decoded, remembered())) {
    checkChunk(piece, arrival);
    if (arrival.head.received > SUSPECT) kept.length = 0;
    else kept.push(piece);
  }
  if (arrival.head.received <= SUSPECT) return Buffer.concat(kept);
  const body = Buffer.alloc(arrival.head.received);
  let at = 0;
  for await (const piece of codings.reduce<Chunks>(decoded, compressed)) at += piece.copy(body, at);
  return body;
}

/** Runs a user's hook. True if it wants what has arrived delivered. */
async function stops(name: string, hook: () => HookVerdict | Promise<HookVerdict>): Promise<boolean> {
  try {
    const verdict = await hook();
    if (verdict === 'fail') throw new SilklineError('DOWNLOAD_STOPPED', `"${name}" stopped the download.`);
    return verdict === 'deliver';
  } catch (error) {
    throw wrapError(error, 'HOOK_FAILED', `"${name}" threw`);
  }
}

async function pour(pieces: Chunks, sink: Writable, signal: AbortSignal): Promise<void> {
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

/** Takes a body piece by piece through decompression and the hooks, into memory or the request's sink. */
export async function readBody(
  chunks: Chunks,
  codings: readonly Coding[],
  arrival: Arrival,
  signal: AbortSignal,
): Promise<Body> {
  const { head, options } = arrival;
  const { onHeaders, onChunk, sink } = options;
  if (onHeaders && (await stops('onHeaders', () => onHeaders(head)))) {
    return { body: Buffer.alloc(0), partial: true };
  }
  checkHead(arrival);
  signal.throwIfAborted();
  if (codings.length > 0 && !onChunk && !sink)
    return { body: await inflate(chunks, codings, arrival), partial: false };

  let partial = false;
  async function* pieces(): AsyncGenerator<Buffer> {
    for await (const piece of codings.reduce(decoded, chunks)) {
      signal.throwIfAborted();
      checkChunk(piece, arrival);
      partial = onChunk !== undefined && (await stops('onChunk', () => onChunk(piece, head)));
      yield piece;
      if (partial) return;
    }
  }

  const kept: Buffer[] = [];
  if (!sink || !isSuccess(head.status)) for await (const piece of pieces()) kept.push(piece);
  else {
    try {
      await pour(pieces(), await sink(head), signal);
    } catch (error) {
      throw wrapError(error, 'SINK_FAILED', 'The body could not be written to its sink');
    }
  }
  return { body: Buffer.concat(kept), partial };
}
