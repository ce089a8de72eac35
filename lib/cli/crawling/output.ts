import type { Writable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { safeText } from '../../base/terminal.js';
import { type Run, type Target, type WriteOptions, writeTo } from '../../index.js';
import { usageError } from '../terminal/failure.js';
import { isShellOpen, screen } from '../terminal/screen.js';

/** The flags that say where the items go. */
export interface OutputFlags
  extends Pick<WriteOptions, 'format' | 'delimiter' | 'bom' | 'encoding' | 'batch'> {
  output?: string[];
  overwrite?: string[];
  columns?: string;
}

const DELIMITERS: ReadonlyMap<string, string> = new Map(
  Object.entries({ tab: '\t', '\\t': '\t', comma: ',', semicolon: ';', pipe: '|', space: ' ' }),
);

function fieldsOf(columns: string): WriteOptions['fields'] {
  const pairs = columns.split(',').map((column) => column.split(/=(.*)/s, 2).map((part) => part.trim()));
  if (pairs.some((pair) => pair.includes(''))) {
    throw usageError(
      `--columns takes names with commas between, as in name,price=Price, but got "${columns}".`,
    );
  }
  if (pairs.every((pair) => pair.length === 1)) return pairs.flat();
  return Object.fromEntries(pairs.map(([name, header]) => [name, header ?? name]));
}

/** The stream that writes the items where the flags say, and else to stdout. */
export function outputFor(run: Run, flags: OutputFlags): Writable {
  const { output = [], overwrite = [], format, delimiter, bom, encoding, batch, columns } = flags;
  const named = [...output, ...overwrite];
  const toStdout = named.length === 0 || named.includes('-');
  if (batch !== undefined && !named.some((target) => target.includes('{batch'))) {
    throw usageError("--batch needs a file with {batch} in its path, as in -o 'items-{batch}.ndjson'.");
  }
  const files = [
    ...output.map((target) => ({ target })),
    ...overwrite.map((target) => ({ target, overwrite: true })),
  ];
  const targets: Target[] = files
    .filter(({ target }) => target !== '-')
    .map((file) => ({
      ...file,
      format: toStdout ? undefined : format,
      batch: file.target.includes('{batch') ? batch : undefined,
    }));
  const forCsv = named.length <= 1 && (delimiter !== undefined || bom);
  if (toStdout) targets.push({ target: '-', format: format ?? (forCsv ? 'csv' : undefined) });
  return writeTo(run, targets, {
    delimiter: delimiter === undefined ? undefined : (DELIMITERS.get(delimiter.toLowerCase()) ?? delimiter),
    fields: columns === undefined ? undefined : fieldsOf(columns),
    bom,
    encoding,
  });
}

/**
 * While stdout is a terminal, spells out the control characters that go there, and writes whole lines only, clear
 * of the status. It covers a spider's own `writeTo` too. Gives the way to undo that.
 */
export function guardStdout(): () => void {
  const { stdout } = process;
  if (!stdout.isTTY) return () => {};
  const { write } = stdout;
  const decoder = new StringDecoder();
  let unfinished = '';
  stdout.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    const text = unfinished + decoder.write(Buffer.from(chunk));
    const end = isShellOpen() ? 0 : text.lastIndexOf('\n') + 1;
    const done = rest.find((each) => typeof each === 'function') as (() => void) | undefined;
    unfinished = text.slice(end);
    return screen.aside(() => write.call(stdout, safeText(text.slice(0, end)), 'utf8', done));
  };
  return () => {
    stdout.write = write;
    if (unfinished) stdout.write(`${safeText(unfinished.replace(/\n$/, ''))}\n`);
  };
}
