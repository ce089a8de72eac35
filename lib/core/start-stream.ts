import { Readable } from 'node:stream';

type StartStream = Readable | ReadableStream<unknown>;

export function isStartStream(start: unknown): start is StartStream {
  // Naming the class ReadableStream would make Node load Web Streams, so compare the tag.
  return start instanceof Readable || Object.prototype.toString.call(start) === '[object ReadableStream]';
}

/** What a stream given as `start` holds: its objects as they are, and its bytes line by line. */
export async function* entriesOf(stream: StartStream): AsyncGenerator<unknown> {
  const isText = stream instanceof Readable && !stream.readableObjectMode;
  const decoder = new TextDecoder();
  let partialLine = '';
  for await (const chunk of stream) {
    if (!isText && !(chunk instanceof Uint8Array)) {
      yield chunk;
      continue;
    }
    const text: string = typeof chunk === 'string' ? chunk : decoder.decode(chunk, { stream: true });
    const lines = text.split(/[\r\n]+/);
    lines[0] = partialLine + lines[0];
    partialLine = lines.pop() as string;
    yield* lines;
  }
  yield partialLine + decoder.decode();
}
