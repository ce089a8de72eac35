import { compilePatterns } from '../../base/regexp-list.js';
import type { UnpackOptions } from '../options.js';
import { foldPath, MAX_PATH_BYTES, safeName, splitExtension } from '../safe-path.js';

const MAX_DEPTH = 32;
const GLOB_TOKENS: Readonly<Record<string, string>> = {
  '**/': '(?:.*/)?',
  '**': '.*',
  '*': '[^/]*',
  '?': '[^/]',
};

function globSource(glob: string): string {
  return glob.replace(/\*\*\/?|\{[^{}]*\}|[$()*+.?[\\\]^{|}]/g, (token) => {
    if (/^\{./.test(token)) return `(?:${token.slice(1, -1).split(',').map(globSource).join('|')})`;
    return GLOB_TOKENS[token] ?? `\\${token}`;
  });
}

/** A glob without a slash matches the file's own name in any folder. */
function globToRegExp(glob: string): RegExp {
  const source = globSource(
    glob
      .normalize('NFC')
      .replace(/^\.?\//, '')
      .replace(/\/$/, '/**'),
  );
  return new RegExp(`${glob.includes('/') ? '^' : '(?:^|/)'}${source}$`, 'isu');
}

/** Creates the test for whether a member is wanted. The metadata files that macOS adds never are. */
export function memberFilter(pattern: UnpackOptions['pattern']): (name: string) => boolean {
  const list = [pattern ?? []].flat().map((each) => (typeof each === 'string' ? globToRegExp(each) : each));
  const matches = compilePatterns(list, 'The "pattern" of "unpack" is not valid:');
  return (name) => !/^__MACOSX\/|(?:^|\/)\._[^/]*$/.test(name) && (matches?.(name) ?? true);
}

/** Returns a member's name as a relative path with `/`, without a drive letter, `.` or `..`. */
export function normalizeName(name: string): string {
  const parts = name
    .normalize('NFC')
    .replace(/^[a-z]:(?=[/\\])/i, '')
    .split(/[/\\]/);
  return parts.filter((part) => !/^\.{0,2}$/.test(part)).join('/');
}

/** A path that is too long or too deep keeps only its last part. */
function safeMemberPath(name: string): string {
  const parts = name.split('/').map((part) => safeName(part) || '_');
  const path = parts.join('/');
  return parts.length > MAX_DEPTH || Buffer.byteLength(path) > MAX_PATH_BYTES
    ? (parts.at(-1) as string)
    : path;
}

/**
 * Returns a safe path for each normalized name. A path gets a number if an earlier member has it, or if another member
 * needs it as a folder.
 */
export function memberPaths(names: readonly string[]): string[] {
  const paths = names.map(safeMemberPath);
  const taken = new Set<string>();
  for (const path of paths.map(foldPath))
    for (const { index } of path.matchAll(/\//g)) taken.add(path.slice(0, index));
  const lastNumbers = new Map<string, number>();
  return paths.map((wanted) => {
    const [stem, extension] = splitExtension(wanted);
    let [path, number] = [wanted, lastNumbers.get(foldPath(wanted)) ?? 1];
    while (taken.has(foldPath(path))) path = `${stem}-${++number}${extension}`;
    lastNumbers.set(foldPath(wanted), number);
    taken.add(foldPath(path));
    return path;
  });
}
