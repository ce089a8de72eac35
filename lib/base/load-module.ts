import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Jiti } from 'jiti';
import { codeOf, messageOf, SilklineError } from './error.js';
import { userLocation } from './user-location.js';

type Exports = Record<string, unknown>;

/** Node throws these before any of the file has run, so it is safe to load the file again with jiti. */
const RESOLUTION_ERROR_CODES: ReadonlySet<string | undefined> = new Set([
  'ERR_MODULE_NOT_FOUND',
  'ERR_UNKNOWN_FILE_EXTENSION',
  'ERR_UNSUPPORTED_DIR_IMPORT',
]);

let jiti: Jiti | undefined;

/** A path for messages: relative if it is inside the working directory, and otherwise unchanged. */
export function displayPath(path: string): string {
  const relativePath = relative(process.cwd(), path);
  return relativePath.startsWith('..') ? path : relativePath || '.';
}

async function importWithJiti(path: string, silkline: object): Promise<Exports> {
  // Give the spider the copy of Silkline that is already loaded. It then needs no installed package, and
  // nothing loads twice.
  jiti ??= (await import('jiti')).createJiti(path, { virtualModules: { silkline } });
  if (/\.[cm]?ts$/.test(path)) return jiti.import<Exports>(path);
  const options = { filename: path, async: true, forceTranspile: true };
  return (await jiti.evalModule(readFileSync(path, 'utf8'), options)) as Exports;
}

async function importModule(path: string, silkline: object): Promise<Exports> {
  if (/\.[cm]?ts$/.test(path)) return importWithJiti(path, silkline);
  try {
    return await import(pathToFileURL(path).href);
  } catch (error) {
    // Node does not report the position of a module's syntax error, but jiti does.
    const isParseError =
      error instanceof SyntaxError &&
      (!userLocation(error) || /outside a module|token 'export'/.test(error.message));
    const isSilklineMissing = codeOf(error) === 'MODULE_NOT_FOUND' && messageOf(error).includes("'silkline'");
    if (isParseError || isSilklineMissing || RESOLUTION_ERROR_CODES.has(codeOf(error)))
      return importWithJiti(path, silkline);
    throw error;
  }
}

function loadError(path: string, cause: unknown): SilklineError {
  const text = messageOf(cause);
  const syntax = /^ParseError: (.*?)\s*\n (.*):(\d+):(\d+)$/s.exec(text);
  if (syntax) {
    const [, reason, file = path, line, column] = syntax;
    const message = `Syntax error at ${displayPath(file)}:${line}:${Number(column) + 1}: ${reason}`;
    return new SilklineError('SYNTAX_ERROR', message, { cause });
  }
  const missing = codeOf(cause)?.endsWith('MODULE_NOT_FOUND') && /'([^'./][^']*)'/.exec(text)?.[1];
  const advice = missing ? `. Run: npm install ${/^(@[^/]+\/)?[^/]+/.exec(missing)?.[0]}` : '';
  const kind = cause instanceof Error && !/^(Silkline)?Error$/.test(cause.name) ? `${cause.name}: ` : '';
  const location = userLocation(cause);
  const reason = kind + text.replace(/\nRequire stack:.*/s, '') + advice;
  const message = `Cannot load ${displayPath(path)}${location && !missing ? ` (at ${displayPath(location)})` : ''}: ${reason}`;
  return new SilklineError('LOAD_FAILED', message, { cause });
}

/** Loads a user's JavaScript or TypeScript file, and returns its exports. `silkline` is the package's own exports. */
export async function loadModule(path: string, silkline: object): Promise<Exports> {
  let onBeforeExit = (): void => {};
  // If a top-level `await` never settles, the process would exit without a message. Report that as an error.
  const stalled = new Promise<never>((_resolve, reject) => {
    onBeforeExit = () => reject(new Error('A top-level await waits for a promise that can never settle.'));
    process.once('beforeExit', onBeforeExit);
  });
  try {
    return await Promise.race([importModule(path, silkline), stalled]);
  } catch (cause) {
    throw loadError(path, cause);
  } finally {
    process.off('beforeExit', onBeforeExit);
  }
}
