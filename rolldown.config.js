// Node takes longer to find and read a small module than to run it, and every crawl needs about 150 of ours. So
// after tsc, those are joined into two files, and each of them is left as a stub that points there.
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const dist = join(import.meta.dirname, 'dist');

/** Each joined file, with the modules that it is made for. They lie beside load.js, whose paths start there. */
const GROUPS = {
  'base/joined-core.js': ['index.js', 'export/encoder.js', 'export/formats/json.js'],
  'base/joined-html.js': ['select/html/fast.js'],
};

const pathFrom = (folder, file) => `./${relative(folder, file).replaceAll('\\', '/')}`;

// `silkline --help` needs these, and must load no crawler code.
const taken = new Set(
  ['error', 'load', 'nearest', 'terminal-text'].map((name) => join(dist, `base/${name}.js`)),
);

/** Takes a module and all that it imports at once, unless an earlier group has them. */
function take(file) {
  if (taken.has(file)) return [];
  taken.add(file);
  const imports = readFileSync(file, 'utf8').matchAll(/^(?:import|export) [^;]*?from '(\.[^']+)';/gm);
  return [...[...imports].flatMap(([, path]) => take(resolve(dirname(file), path))), file];
}

async function configFor([name, roots]) {
  const joined = join(dist, name);
  const members = new Map();
  for (const file of roots.flatMap((root) => take(join(dist, root)))) {
    const names = Object.keys(await import(pathToFileURL(file)));
    members.set(
      file,
      names.map((own) => [own, `${own}$${members.size}`]),
    );
  }
  const reexport = (pairs, from) =>
    `export { ${pairs.map((pair) => pair.join(' as ')).join(', ')} } from ${JSON.stringify(from)};\n`;
  const plugin = {
    name: 'join',
    resolveId(id, importer) {
      if (id === joined || members.has(id)) return id;
      if (!id.startsWith('.')) return { id, external: true };
      const file = resolve(dirname(importer), id);
      return members.has(file) ? file : { id: pathFrom(dirname(joined), file), external: true };
    },
    load: (id) =>
      id === joined ? [...members].map(([file, pairs]) => reexport(pairs, file)).join('') : null,
    writeBundle() {
      for (const [file, pairs] of members) {
        writeFileSync(
          file,
          reexport(
            pairs.map((pair) => pair.toReversed()),
            pathFrom(dirname(file), joined),
          ),
        );
      }
    },
  };
  const output = { file: joined, codeSplitting: false, keepNames: true, comments: false };
  return {
    input: joined,
    platform: 'node',
    treeshake: false,
    makeAbsoluteExternalsRelative: false,
    plugins: [plugin],
    output,
  };
}

const configs = [];
for (const group of Object.entries(GROUPS)) configs.push(await configFor(group));

export default configs;
