import { SilklineError } from '../base/error.js';
import type { MediaKind } from './kind.js';
import { fileExtensions } from './layout.js';
import { extensionOf, ownName, urlExtension, urlName } from './names.js';
import type { FilesOptions } from './options.js';
import type { Shelf } from './shelf.js';

/** Other spellings of a type, which a user may give and a server may send. */
const SPELLINGS: Readonly<Record<string, string>> = {
  'image/jpg': 'image/jpeg',
  'text/xml': 'application/xml',
  'audio/mp3': 'audio/mpeg',
  'audio/x-wav': 'audio/wav',
  'application/x-gzip': 'application/gzip',
  'application/x-zip-compressed': 'application/zip',
};

function usual(type: string): string {
  return SPELLINGS[type.toLowerCase()] ?? type.toLowerCase();
}

/** Files are stored as they come. */
export function fileKind(shelf: Shelf, options: FilesOptions): MediaKind {
  const endings = options.extensions?.map((ending) => ending.toLowerCase().replace(/^\.?/, '.'));
  const types = options.types?.map(usual);

  function checkName(name: string): void {
    if (!endings || endings.some((ending) => name.toLowerCase().endsWith(ending))) return;
    const message = `The name "${name.slice(-80)}" has none of the "extensions" ${endings.join(', ')}.`;
    throw new SilklineError('EXTENSION_REFUSED', message);
  }

  return {
    name: 'files',
    defaults: { urlsField: 'file_urls', maxBytes: 16 * 2 ** 30, timeout: Infinity },
    extensionsFor: ({ url }) => fileExtensions(url),

    admit({ url }): void {
      // A URL without an extension is judged by the name that its answer gives.
      if (endings && extensionOf(urlName(url))) checkName(urlName(url));
    },

    inspect({ url }, head, type): void {
      checkName(ownName(url, head, type));
      if (!types || types.includes(usual(type)) || types.includes(type.replace(/\/.*/, '/*'))) return;
      throw new SilklineError(
        'TYPE_REFUSED',
        `The content is ${type}, which is none of the "types" ${types.join(', ')}.`,
      );
    },

    prepare: async ({ url }, { file, md5, type, head }) => ({
      content: { file, move: true },
      type,
      details: { checksum: md5 },
      extension: urlExtension(url),
      name: ownName(url, head, type),
    }),

    async restore(_request, path, facts) {
      const checksum = await shelf.checksumOf(path, facts);
      return checksum === undefined ? undefined : { checksum };
    },
  };
}
