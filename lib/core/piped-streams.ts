import { once } from 'node:events';
import type { Duplex, Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { Buffers } from './backlog.js';

/** A stream that another one is piped to, with the streams that follow it. */
interface Destination {
  readonly stream: Duplex;
  readonly next: readonly Destination[];
}

function destinationsOf(source: Buffers): Destination[] {
  const pipes = source._readableState?.pipes ?? [];
  return pipes.map((stream) => ({ stream: stream as Duplex, next: destinationsOf(stream) }));
}

async function untilFinished({ stream, next }: Destination, signal: AbortSignal): Promise<void> {
  // A stream that was piped with `end: false` stays open.
  if (!stream.writableEnded && !stream.destroyed) return;
  await finished(stream, { readable: next.length > 0, signal });
  await Promise.all(next.map((each) => untilFinished(each, signal)));
}

/** Whether `stream` is readable, and is piped to another stream. */
export function isPiped(stream: object | undefined): stream is Readable {
  return Boolean((stream as Buffers | undefined)?._readableState?.pipes?.length);
}

/** Ends the output of `source`, and waits until the streams that it is piped to have finished. Rejects if one fails. */
export async function endPipedStreams(source: Readable, signal: AbortSignal): Promise<void> {
  // A pipe is removed when its source ends, so they are listed first.
  const destinations = destinationsOf(source);
  const ended = once(source, 'end', { signal });
  source.push(null);
  await ended;
  await Promise.all(destinations.map((each) => untilFinished(each, signal)));
}
