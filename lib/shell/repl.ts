import { Console } from 'node:console';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { type REPLEval, type REPLServer, start } from 'node:repl';
import { PassThrough, Writable } from 'node:stream';
import { inspect, types } from 'node:util';
import { runInContext } from 'node:vm';
import { isThenable } from '../base/check.js';
import { hasColour, isLive, safeText } from '../base/terminal.js';
import { printable, redact } from '../base/terminal-text.js';

/**
 * The lines of stdin, if it is not a terminal. All shells of the process share one reader, so no buffered
 * line is lost.
 */
let pipedLines: AsyncIterator<string> | undefined;

function formatValue(value: unknown, output: NodeJS.WriteStream): string {
  if (types.isNativeError(value)) return safeText(redact(`${value.name}: ${value.message}`));
  const text = inspect(value, { colors: hasColour(output), breakLength: output.columns || 80, depth: 4 });
  if (!hasColour(output)) return safeText(text);
  // biome-ignore lint/suspicious/noControlCharactersInRegex: the colours are ours, as `inspect` escapes a string's
  return text.replace(/(\x1b\[\d\d?m)|[^\n\t\x1b]+|\x1b/g, (part, colour) => colour ?? printable(part));
}

/**
 * The REPL's context has its own built-in classes. This links their prototypes to ours, so that `/x/` typed
 * in the shell passes the library's `instanceof RegExp`.
 */
function shareBuiltIns(context: object): void {
  for (const type of [RegExp, Date, Uint8Array]) {
    Object.setPrototypeOf(runInContext(`${type.name}.prototype`, context), type.prototype);
  }
}

/**
 * Awaits a result that is a promise, so that `fetch(url)` needs no `await`. It uses the REPL's own `await`,
 * which Ctrl-C can interrupt.
 */
function awaitResults(server: REPLServer): void {
  const evaluate = server.eval;
  const awaiting: REPLEval = (code, context, file, done) =>
    evaluate.call(server, code, context, file, (error, ...result) => {
      if (error || !isThenable(result[0])) return done(error, ...result);
      Object.defineProperty(context, '_promise', { value: result[0], configurable: true });
      evaluate.call(server, 'await _promise\n', context, file, done);
    });
  Object.assign(server, { eval: awaiting });
}

/**
 * Passes one piped line to the REPL each time it prompts. Node's REPL would run all lines at once, without
 * waiting for an `await` among them.
 */
function feedLineByLine(server: REPLServer, input: PassThrough): void {
  pipedLines ??= createInterface({ input: process.stdin, crlfDelay: Infinity })[Symbol.asyncIterator]();
  const lines = pipedLines;
  let reading = false;
  const feed = async (): Promise<void> => {
    if (reading) return;
    reading = true;
    const { done, value } = await lines.next();
    reading = false;
    if (done) input.end();
    else input.write(`${value}\n`);
  };
  Object.assign(server, { displayPrompt: feed });
  feed();
}

/** Starts a REPL on stdin with `names` in scope. Its `.stop` command calls `stop` and then exits. */
export function startRepl(
  output: NodeJS.WriteStream,
  banner: string,
  names: object,
  stop?: () => void,
): { context: object; exited: Promise<void> } {
  const interactive = Boolean(process.stdin.isTTY);
  const terminal = interactive && isLive(output);
  const pipedInput = interactive ? undefined : new PassThrough();
  // The crawl's status may be on the screen below the cursor.
  if (interactive) output.write(`${terminal ? '\r\x1b[J' : ''}${safeText(banner)}\n`);
  const server = start({
    prompt: interactive ? 'silkline> ' : '',
    input: pipedInput ?? process.stdin,
    output,
    terminal,
    preview: false,
    ignoreUndefined: !interactive,
    breakEvalOnSigint: terminal,
    useColors: hasColour(output),
    writer: (value) => formatValue(value, output),
  });
  const escapedOutput = new Writable({
    write: (chunk, _encoding, done) => void output.write(safeText(String(chunk)), done),
  });
  for (const [name, value] of Object.entries({ console: new Console(escapedOutput), ...names })) {
    Object.defineProperty(server.context, name, { value, writable: true, configurable: true });
  }
  shareBuiltIns(server.context);
  awaitResults(server);
  if (pipedInput) feedLineByLine(server, pipedInput);
  if (terminal)
    server.setupHistory(process.env.SILKLINE_HISTORY ?? join(homedir(), '.silkline_history'), () => {});
  if (stop) {
    server.defineCommand('stop', {
      help: 'End the crawl',
      action(): void {
        stop();
        server.close();
      },
    });
  }
  return { context: server.context, exited: new Promise((resolve) => server.once('exit', resolve)) };
}
