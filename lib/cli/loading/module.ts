import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Jiti } from 'jiti';
import { codeOf, messageOf, SilklineError } from '../../base/error.js';
import * as silkline from '../../index.js';
import { placeOf } from '../terminal/failure.js';

type Exports = Record<string, unknown>;

/** Node refuses these before any of the file has run, and jiti can do better. */
const UNLINKED: ReadonlySet<string | undefined> = new Set([
  'ERR_MODULE_NOT_FOUND',
  'ERR_UNKNOWN_FILE_EXTENSION',
  'ERR_UNSUPPORTED_DIR_IMPORT',
]);

let jiti: Jiti | undefined;

/** A path as the user would write it. */
export function shown(path: string): string {
  const near = relative(process.cwd(), path);
  return near.startsWith('..') ? path : near || '.';
}

async function transpiled(path: string): Promise<Exports> {
  // The spider gets the package that is already loaded, so it needs no project and nothing is loaded twice.
  jiti ??= (await import('jiti')).createJiti(path, { virtualModules: { silkline } });
  if (/\.[cm]?ts$/.test(path)) return jiti.import<Exports>(path);
  const options = { filename: path, async: true, forceTranspile: true };
  return (await jiti.evalModule(readFileSync(path, 'utf8'), options)) as Exports;
}

async function imported(path: string): Promise<Exports> {
  if (/\.[cm]?ts$/.test(path)) return transpiled(path);
  try {
    return await import(pathToFileURL(path).href);
  } catch (error) {
    // Node does not say where a module's syntax is wrong, and jiti does.
    const unparsed =
      error instanceof SyntaxError &&
      (!placeOf(error) || /outside a module|token 'export'/.test(error.message));
    const uninstalled = codeOf(error) === 'MODULE_NOT_FOUND' && messageOf(error).includes("'silkline'");
    if (unparsed || uninstalled || UNLINKED.has(codeOf(error))) return transpiled(path);
    throw error;
  }
}

function loadError(path: string, cause: unknown): SilklineError {
  const text = messageOf(cause);
  const syntax = /^ParseError: (.*?)\s*\n (.*):(\d+):(\d+)$/s.exec(text);
  if (syntax) {
    const [, reason, file = path, line, column] = syntax;
    const message = `Syntax error at ${shown(file)}:${line}:${Number(column) + 1}: ${reason}`;
    return new SilklineError('SYNTAX_ERROR', message, { cause });
  }
  const missing = codeOf(cause)?.endsWith('MODULE_NOT_FOUND') && /'([^'./][^']*)'/.exec(text)?.[1];
  const advice = missing ? `. Run: npm install ${/^(@[^/]+\/)?[^/]+/.exec(missing)?.[0]}` : '';
  const kind = cause instanceof Error && !/^(Silkline)?Error$/.test(cause.name) ? `${cause.name}: ` : '';
  const place = placeOf(cause);
  const reason = kind + text.replace(/\nRequire stack:.*/s, '') + advice;
  const message = `Cannot load ${shown(path)}${place && !missing ? ` (at ${shown(place)})` : ''}: ${reason}`;
  return new SilklineError('LOAD_FAILED', message, { cause });
}

/** The exports of a JavaScript or TypeScript file of the user's. */
export async function loadModule(path: string): Promise<Exports> {
  let giveUp = (): void => {};
  // Without this, the process would just end, as if all had gone well.
  const stalled = new Promise<never>((_resolve, reject) => {
    giveUp = () => reject(new Error('It awaits something that can no longer happen.'));
    process.once('beforeExit', giveUp);
  });
  try {
    return await Promise.race([imported(path), stalled]);
  } catch (cause) {
    throw loadError(path, cause);
  } finally {
    process.off('beforeExit', giveUp);
  }
}
