import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const files = new Map();

/** A declaration file's own declarations and the names that it takes from other files, without comments. */
function read(path) {
  if (files.has(path)) return files.get(path);
  const text = readFileSync(path, 'utf8')
    .replace(/^ *\/\*\*[\s\S]*?\*\/\n/gm, '')
    .replace(/^ *#private;\n/gm, '');
  const file = { own: new Map(), foreign: new Map() };
  for (const statement of text.split(/^(?=\w)/m)) {
    const [, names, from] =
      /^(?:import|export)(?: type)? \{([^}]*)\} from '(\.[^']*)\.js'/.exec(statement) ?? [];
    for (const entry of names?.split(',') ?? []) {
      const [name, alias = name] = entry
        .trim()
        .replace(/^type /, '')
        .split(' as ');
      file.foreign.set(alias, [join(dirname(path), `${from}.d.ts`), name]);
    }
    const name = /^(?:export )?(?:declare )?(?:abstract )?(?:class|function|const|interface|type) (\w+)/.exec(
      statement,
    )?.[1];
    if (name)
      file.own.set(
        name,
        (file.own.get(name) ?? '') + statement.replace(/^(export )?(declare )?(abstract )?/, ''),
      );
  }
  return files.set(path, file).get(path);
}

/** The names that an entry point exports, and every declaration that they lead to, wherever it is kept. */
export function declarationsOf(entry) {
  const found = new Set();
  const visit = (path, name) => {
    const { own, foreign } = read(path);
    if (foreign.has(name)) return visit(...foreign.get(name));
    const text = own.get(name);
    if (!text || found.has(text)) return;
    found.add(text);
    for (const [word] of text.matchAll(/\w+(?!\w*\??[:(])|(?<=\? )\w+/g)) visit(path, word);
  };
  const names = [...read(entry).foreign.keys()].sort();
  for (const name of names) visit(entry, name);
  const nameOf = (text) => text.split(/\W/)[1];
  return { names, declarations: [...found].sort((a, b) => (nameOf(a) + a < nameOf(b) + b ? -1 : 1)) };
}
