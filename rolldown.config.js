// Compiles lib/ into dist/; tsc then checks the types and writes the declarations. See docs/development.md.
// Run it with node. It calls rolldown's API, because the command would print a line for each of 600 files.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const manifest = JSON.parse(readFileSync(join(import.meta.dirname, 'package.json'), 'utf8'));

/**
 * Packages that synchronous calls need, so `import 'silkline'` has to load them. Node takes much longer to find and
 * link their many small files than to run them, so the parts that we use are compiled into dist/.
 */
const INLINED = new Set([
  'css-select',
  'css-what',
  'drizzle-orm',
  'entities',
  'htmlparser2',
  'robots-parser',
]);

/**
 * htmlparser2's published JavaScript looks its `const enum`s up in objects, for each character of a page. Compiled from
 * its published source, they are plain numbers.
 */
const HTMLPARSER2_SOURCE = fileURLToPath(new URL('../src/index.ts', import.meta.resolve('htmlparser2')));

const packageOf = (specifier) => /^(?:@[^/]+\/)?[^/]*/.exec(specifier)[0];
const declared = { ...manifest.dependencies, ...manifest.peerDependencies };
const isExternal = (id) =>
  id === '#deferred' || (Object.hasOwn(declared, packageOf(id)) && !INLINED.has(packageOf(id)));

/** Every module is an entry, so that a test or a worker thread finds it in dist/ under its own path. */
const { 'base/deferred': deferred, ...entries } = Object.fromEntries(
  readdirSync(join(import.meta.dirname, 'lib'), { recursive: true })
    .filter((file) => file.endsWith('.ts') && !file.endsWith('.d.ts'))
    .map((file) => [file.slice(0, -'.ts'.length).replaceAll('\\', '/'), join('lib', file)]),
);

/** Writes the licence of each package that has code in the output. */
function licenses(fileName) {
  const describe = (folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
    const text = file ? readFileSync(join(folder, file), 'utf8').trim() : `Licence: ${license}`;
    return `# ${name} ${version}\n\n${text}\n`;
  };
  return {
    name: 'licenses',
    generateBundle(_options, bundle) {
      const folders = Object.values(bundle)
        .flatMap((chunk) => chunk.moduleIds ?? [])
        .flatMap((id) => /^.*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/.exec(id) ?? []);
      const source = [...new Set(folders)].map(describe).sort().join('\n');
      this.emitFile({ type: 'asset', fileName, source });
    },
  };
}

/** rolldown only warns when it cannot find a module or cannot defer one. Both give a wrong package. */
function onLog(level, log, report) {
  report(['UNRESOLVED_IMPORT', 'UNSUPPORTED_FEATURE'].includes(log.code) ? 'error' : level, log);
}

const output = {
  dir: 'dist',
  sourcemap: true,
  comments: false,
  keepNames: true,
  // Nothing is minified. Node reads a file faster when all of it is ASCII.
  minify: { compress: false, mangle: false, codegen: { removeWhitespace: false, asciiOnly: true } },
};

await build({
  input: entries,
  platform: 'node',
  onLog,
  external: isExternal,
  resolve: { alias: { htmlparser2: HTMLPARSER2_SOURCE } },
  transform: {
    define: { PACKAGE_VERSION: JSON.stringify(manifest.version) },
    typescript: { optimizeConstEnums: true },
  },
  plugins: [licenses('licenses/inlined.md')],
  output: {
    ...output,
    cleanDir: true,
    chunkFileNames: 'chunks/[name].js',
    codeSplitting: {
      // A group takes the modules that match, and all that they import statically.
      groups: [
        // `silkline --help` needs these, and must not load the crawler.
        {
          name: 'base',
          test: /lib[\\/]base[\\/](error|load|nearest|terminal-text|text|user-location)\.ts$/,
          priority: 1,
        },
        // What every crawl loads is one file.
        { name: 'core', test: /lib[\\/](index|export[\\/]encoder|export[\\/]formats[\\/]json)\.ts$/ },
      ],
    },
  },
});

// This is a build of its own, because `importDefer` wraps every module of a build, which slows the start.
await build({
  input: { 'base/deferred': deferred },
  platform: 'node',
  onLog,
  experimental: { importDefer: true },
  optimization: { pifeForModuleWrappers: false },
  plugins: [licenses('licenses/deferred.md')],
  output,
});
