import { isUtf8 } from 'node:buffer';
import { detectUtf16 } from '../../base/csv/utf16.js';
import { decode } from '../../base/encoding.js';
import { SilklineError } from '../../base/error.js';

const MAX_LINE_LENGTH: number = 1024 * 1024;

/** The list's name for messages, and the function that logs warnings about it. */
export interface ListContext {
  name: string;
  warn(message: string): void;
}

/** The complete lines of one chunk, and the start of the next line, which is not decoded yet. */
export interface Batch {
  lines: string[];
  rest: string;
}

export function invalidList({ name }: Pick<ListContext, 'name'>, problem: string): SilklineError {
  return new SilklineError('INVALID_START', `The start list ${name} ${problem}`);
}

/**
 * Yields the input as Latin-1 strings, one character for each byte, so that it can be split into lines before
 * it is decoded. UTF-16 is converted to UTF-8 first.
 */
async function* byteStrings(input: AsyncIterable<Buffer>, context: ListContext): AsyncGenerator<string> {
  let head: Buffer | undefined = Buffer.alloc(0);
  let utf16Decoder: InstanceType<typeof TextDecoder> | undefined;
  for await (let chunk of input) {
    if (head) {
      head = Buffer.concat([head, chunk]);
      if (head.length < 4) continue;
      const encoding = detectUtf16(head);
      utf16Decoder = encoding ? new TextDecoder(encoding) : undefined;
      [chunk, head] = [head, undefined];
      if (!utf16Decoder && (chunk.subarray(0, 1024).includes(0) || chunk.readUInt16BE() === 0x1f8b)) {
        throw invalidList(context, 'is not text. Unpack it, or save it as CSV.');
      }
    }
    yield (utf16Decoder ? Buffer.from(utf16Decoder.decode(chunk, { stream: true })) : chunk).toString(
      'latin1',
    );
  }
  if (head) yield head.toString('latin1');
}

/**
 * Yields the input's lines in batches as they arrive. Each line is decoded on its own, as UTF-8 or else
 * windows-1252.
 */
export async function* readLines(input: AsyncIterable<Buffer>, context: ListContext): AsyncGenerator<Batch> {
  let warned = false;
  const decodeLine = (line: string): string => {
    if (!/[\x80-\xff]/.test(line)) return line;
    const bytes = Buffer.from(line, 'latin1');
    if (isUtf8(bytes)) return decode(bytes, 'utf-8');
    const text = decode(bytes, 'windows-1252');
    if (!warned && /:\/\/[^\s,;]*[^\0-\x7f]/.test(text)) {
      warned = true;
      context.warn(
        `${context.name} is not UTF-8, so it is read as windows-1252: ${text}. If that is wrong, save it as UTF-8.`,
      );
    }
    return text;
  };
  let rest = '';
  let endedWithCr = false;
  for await (const chunk of byteStrings(input, context)) {
    // A chunk may end between the CR and the LF of one line end.
    const lines = (rest + (endedWithCr ? chunk.replace(/^\n/, '') : chunk)).split(/\r\n?|\n/);
    endedWithCr = chunk === '' ? endedWithCr : chunk.endsWith('\r');
    rest = lines.pop() as string;
    if (rest.length > MAX_LINE_LENGTH)
      throw invalidList(context, 'has a line of more than 1 MiB. Put one URL on each line.');
    if (lines.length > 0) yield { lines: lines.map(decodeLine), rest };
  }
  if (rest) yield { lines: [decodeLine(rest)], rest: '' };
}
