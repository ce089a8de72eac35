// Builds archives for the tests of `unpack`. The zip writer is our own, because yazl refuses bad names and headers.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { crc32, deflateRawSync } from 'node:zlib';
import { files } from 'silkline';
import tarStream from 'tar-stream';
import { tempFolder } from '../support/programs.js';
import { serve } from '../support/site.js';
import { bytes, store } from './storing.js';

/** Packs little-endian numbers. `widths` has one digit for each: its size in bytes. */
function packed(widths, ...values) {
  const parts = values.map((value, n) => {
    const part = Buffer.alloc(Number(widths[n]));
    part.writeUIntLE(value, 0, part.length);
    return part;
  });
  return Buffer.concat(parts);
}

/** Each entry is `[name, content, header]`. `header` overrides `flags`, `method`, `crc`, `size`, `mode` or `extra`. */
export function zipOf(entries) {
  const [bodies, directory] = [[], []];
  let offset = 0;
  for (const [given, text = '', header] of entries) {
    const [name, content] = [Buffer.from(given), Buffer.from(text)];
    const { flags = 0, method = 8, crc = crc32(content), size = content.length } = header ?? {};
    const { mode = 0o100644, extra = Buffer.alloc(0) } = header ?? {};
    const data = method === 8 ? deflateRawSync(content) : content;
    const shared = packed(
      '222444422',
      20,
      flags,
      method,
      0,
      crc,
      data.length,
      size,
      name.length,
      extra.length,
    );
    const body = Buffer.concat([packed('4', 0x04034b50), shared, name, extra, data]);
    directory.push(packed('42', 0x02014b50, 0x314), shared, packed('6224', 0, 0, mode, offset), name, extra);
    bodies.push(body);
    offset += body.length;
  }
  const [list, count] = [Buffer.concat(directory), entries.length];
  return Buffer.concat([
    ...bodies,
    list,
    packed('4422442', 0x06054b50, 0, count, count, list.length, offset, 0),
  ]);
}

export function tarOf(entries) {
  const pack = tarStream.pack();
  for (const [name, text = '', header] of entries) pack.entry({ name, ...header }, text);
  pack.finalize();
  return buffer(pack);
}

/** Serves `downloads` by file name. `run(options)` gives each to `files()` in an item of its own. */
export async function archiveSite(t, downloads) {
  const routes = Object.entries(downloads).map(([name, body]) => [
    `/${name}`,
    Buffer.isBuffer(body) ? bytes(body) : body,
  ]);
  const site = await serve(t, { '/': 'page', ...Object.fromEntries(routes) });
  const folder = join(tempFolder(t), 'store');
  const names = Object.keys(downloads);
  const items = names.map((name) => ({ file_urls: [`/${name}`] }));

  async function run(options, read = (path) => readFileSync(join(folder, path))) {
    const result = await store(files, site, items, { store: folder, unpack: true, ...options });
    const entries = Object.fromEntries(names.map((name, n) => [name, result.items[n].files[0]]));
    /** For each download: its error code, or its members' texts by their paths in its folder. */
    const found = {};
    for (const [name, entry] of Object.entries(entries)) {
      found[name] = entry
        ? entry.members && {}
        : result.errors.find(({ url }) => url === site.url(`/${name}`)).code;
      for (const { path } of entry?.members ?? [])
        found[name][path.replace(/^unpacked\/[\da-f]{40}\//, '')] = String(await read(path));
    }
    return { ...result, entries, found };
  }
  return { site, folder, run };
}
