import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const files = new Map();
const COMMENTS = /^ *\/\*\*[\s\S]*?\*\/\n/gm;
const STATEMENTS = /(^\/\*\*(?:(?!\*\/)[\s\S])*\*\/\n)?(^\w.*\n(?:(?!\w|\/\*\*).*\n)*)/gm;

/** A declaration file's own declarations, with their comments, and the names that it takes from other files. */
function read(path) {
  if (files.has(path)) return files.get(path);
  const text = readFileSync(path, 'utf8').replace(/^ *#private;\n/gm, '');
  const file = { own: new Map(), foreign: new Map() };
  for (const [, comment = '', statement] of text.matchAll(STATEMENTS)) {
    const [, names, from] =
      /^(?:import|export)(?: type)? \{([^}]*)\} from '(\.[^']*)\.js'/.exec(statement) ?? [];
    for (const entry of names?.split(',').filter((each) => each.trim()) ?? []) {
      const [name, alias = name] = entry
        .trim()
        .replace(/^type /, '')
        .split(' as ');
      file.foreign.set(alias, [join(dirname(path), `${from}.d.ts`), name]);
    }
    const name = /^(?:export )?(?:declare )?(?:abstract )?(?:class|function|const|interface|type) (\w+)/.exec(
      statement,
    )?.[1];
    if (!name) continue;
    const code = statement.replace(/^(export )?(declare )?(abstract )?/, '');
    file.own.set(name, [...(file.own.get(name) ?? []), { path, name, comment, code }]);
  }
  return files.set(path, file).get(path);
}

function withoutComments(statements) {
  return statements.map(({ code }) => code.replace(COMMENTS, '')).join('');
}

/**
 * The names that an entry point exports, and every declaration that they lead to, wherever it is kept.
 * `declarations` has their text without comments. `statements` has each one's `path`, `name`, `comment` and `code`.
 */
export function declarationsOf(entry) {
  const found = new Map();
  const visit = (path, name) => {
    const { own, foreign } = read(path);
    if (foreign.has(name)) return visit(...foreign.get(name));
    const text = withoutComments(own.get(name) ?? []);
    if (!text || found.has(text)) return;
    found.set(text, own.get(name));
    for (const [word] of text.matchAll(/\w+(?!\w*\??[:(])|(?<=\? )\w+/g)) visit(path, word);
  };
  const names = [...read(entry).foreign.keys()].sort();
  for (const name of names) visit(entry, name);
  const nameOf = (text) => text.split(/\W/)[1];
  const declarations = [...found.keys()].sort((a, b) => (nameOf(a) + a < nameOf(b) + b ? -1 : 1));
  return { names, declarations, statements: [...found.values()].flat() };
}
