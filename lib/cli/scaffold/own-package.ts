import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';

/** The build may put this code at any depth below dist/. */
const ROOT: string = fileURLToPath(import.meta.url.slice(0, import.meta.url.lastIndexOf('/dist/') + 1));
const BLOCK = 512;

interface Manifest {
  version: string;
  dependencies: Record<string, string>;
  devDependencies?: Record<string, string>;
}

export const manifest: Manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** A file in the ustar format: a header of 512 bytes with numbers in octal, and the content in whole blocks. */
function tarEntry(path: string, content: Buffer): Buffer[] {
  const header = Buffer.alloc(BLOCK);
  const octal = (value: number, at: number, digits: number): number =>
    header.write(value.toString(8).padStart(digits, '0'), at);
  header.write(`package/${path}`, 0, 100);
  octal(0o644, 100, 7);
  octal(content.length, 124, 11);
  header.write('        0', 148);
  header.write('ustar\x0000', 257);
  octal(
    header.reduce((sum, byte) => sum + byte),
    148,
    7,
  );
  return [header, content, Buffer.alloc(-content.length & (BLOCK - 1))];
}

/**
 * The running copy of Silkline as a package that npm can install. Silkline is on no registry, and the tarball or
 * checkout that this copy came from may be gone tomorrow. `npm pack` would try to build it again.
 */
export function ownTarball(): Buffer {
  const built = readdirSync(join(ROOT, 'dist'), { recursive: true, encoding: 'utf8' })
    .filter((path) => /\.\w+$/.test(path))
    .map((path) => `dist/${path.replaceAll('\\', '/')}`)
    .sort();
  const description = JSON.stringify({ ...manifest, scripts: undefined }, undefined, 2);
  const entries = built.flatMap((path) => tarEntry(path, readFileSync(join(ROOT, path))));
  return gzipSync(
    Buffer.concat([
      ...tarEntry('package.json', Buffer.from(description)),
      ...entries,
      Buffer.alloc(2 * BLOCK),
    ]),
  );
}
