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

function parseColumns(columns: string): WriteOptions['fields'] {
  const pairs = columns.split(',').map((column) => column.split(/=(.*)/s, 2).map((part) => part.trim()));
  if (pairs.some((pair) => pair.includes(''))) {
    throw usageError(`--columns takes comma-separated names, as in name,price=Price, but got "${columns}".`);
  }
  if (pairs.every((pair) => pair.length === 1)) return pairs.flat();
  return Object.fromEntries(pairs.map(([name, header]) => [name, header ?? name]));
}

/** Creates the stream that writes items to the targets in the flags, or to stdout if there is none. */
export function createOutput(run: Run, flags: OutputFlags): Writable {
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
    fields: columns === undefined ? undefined : parseColumns(columns),
    bom,
    encoding,
  });
}

/**
 * If stdout is a terminal, patches its `write` to escape control characters and to write only whole lines,
 * above the status display. This also covers a spider's own `writeTo`. Returns a function that restores
 * `write`.
 */
export function sanitizeStdout(): () => void {
  const { stdout } = process;
  if (!stdout.isTTY) return () => {};
  const { write } = stdout;
  const decoder = new StringDecoder();
  let buffered = '';
  stdout.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    const text = buffered + decoder.write(Buffer.from(chunk));
    // While a shell owns the terminal, all output stays in the buffer.
    const end = isShellOpen() ? 0 : text.lastIndexOf('\n') + 1;
    const done = rest.find((each) => typeof each === 'function') as (() => void) | undefined;
    buffered = text.slice(end);
    return screen.withStatusHidden(() => write.call(stdout, safeText(text.slice(0, end)), 'utf8', done));
  };
  return () => {
    stdout.write = write;
    if (buffered) stdout.write(`${safeText(buffered.replace(/\n$/, ''))}\n`);
  };
}
