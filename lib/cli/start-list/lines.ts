import { isUtf8 } from 'node:buffer';
import { bomEncoding, decode } from '../../base/encoding.js';
import { SilklineError } from '../../base/error.js';

const LONGEST_LINE: number = 1024 * 1024;

/** A list being read: what to call it, and where to say what is odd about it. */
export interface ListContext {
  name: string;
  warn(message: string): void;
}

/** The lines that have arrived together, and the undecoded start of the next. */
export interface Batch {
  lines: string[];
  rest: string;
}

export function invalidList({ name }: Pick<ListContext, 'name'>, fault: string): SilklineError {
  return new SilklineError('INVALID_START', `The start list ${name} ${fault}`);
}

/** UTF-16 shows by its byte order mark, or else by the zero in the first character, which is ASCII. */
function wideEncoding(head: Buffer): string | undefined {
  const marked = bomEncoding(head);
  if (marked) return marked === 'utf-8' ? undefined : marked;
  if ((head[0] === 0) === (head[1] === 0)) return undefined;
  return head[0] === 0 ? 'utf-16be' : 'utf-16le';
}

/** The input as UTF-8 or legacy bytes, one to a character, so that it can be cut into lines before it is decoded. */
async function* narrowed(input: AsyncIterable<Buffer>, context: ListContext): AsyncGenerator<string> {
  let head: Buffer | undefined = Buffer.alloc(0);
  let wide: InstanceType<typeof TextDecoder> | undefined;
  for await (let chunk of input) {
    if (head) {
      head = Buffer.concat([head, chunk]);
      if (head.length < 4) continue;
      const encoding = wideEncoding(head);
      wide = encoding ? new TextDecoder(encoding) : undefined;
      [chunk, head] = [head, undefined];
      if (!wide && (chunk.subarray(0, 1024).includes(0) || chunk.readUInt16BE() === 0x1f8b)) {
        throw invalidList(context, 'is not text. Unpack it, or save it as CSV.');
      }
    }
    yield (wide ? Buffer.from(wide.decode(chunk, { stream: true })) : chunk).toString('latin1');
  }
  if (head) yield head.toString('latin1');
}

/** The lines of a text, as many at a time as have arrived, whatever its encoding and its line ends. */
export async function* linesOf(input: AsyncIterable<Buffer>, context: ListContext): AsyncGenerator<Batch> {
  let warned = false;
  const decoded = (line: string): string => {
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
  let afterReturn = false;
  for await (const piece of narrowed(input, context)) {
    const lines = (rest + (afterReturn ? piece.replace(/^\n/, '') : piece)).split(/\r\n?|\n/);
    afterReturn = piece === '' ? afterReturn : piece.endsWith('\r');
    rest = lines.pop() as string;
    if (rest.length > LONGEST_LINE)
      throw invalidList(context, 'has a line of more than 1 MiB. Put one URL on each line.');
    if (lines.length > 0) yield { lines: lines.map(decoded), rest };
  }
  if (rest) yield { lines: [decoded(rest)], rest: '' };
}
