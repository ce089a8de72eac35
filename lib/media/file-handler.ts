import { SilklineError } from '../base/error.js';
import { extensionOf, suggestedName, urlExtension, urlName } from './file-names.js';
import { fileExtensions } from './layout.js';
import type { MediaHandler } from './media-handler.js';
import type { FilesOptions } from './options.js';
import type { StagingStore } from './staging-store.js';

/** Maps aliases of a content type, which a user may give or a server may send, to its canonical name. */
const TYPE_ALIASES: Readonly<Record<string, string>> = {
  'image/jpg': 'image/jpeg',
  'text/xml': 'application/xml',
  'audio/mp3': 'audio/mpeg',
  'audio/x-wav': 'audio/wav',
  'application/x-gzip': 'application/gzip',
  'application/x-zip-compressed': 'application/zip',
};

function canonicalType(type: string): string {
  return TYPE_ALIASES[type.toLowerCase()] ?? type.toLowerCase();
}

/** Creates the handler of `files()`, which stores each file unchanged, and with `unpack` its members too. */
export async function fileHandler(
  staging: StagingStore,
  options: FilesOptions,
  signal: AbortSignal,
): Promise<MediaHandler> {
  const unpack = options.unpack === true ? {} : options.unpack;
  const unpacker = unpack
    ? new (await import('./unpack/unpacker.js')).Unpacker(staging, unpack, signal)
    : undefined;
  const extensions = options.extensions?.map((extension) => extension.toLowerCase().replace(/^\.?/, '.'));
  const types = options.types?.map(canonicalType);

  function checkName(name: string): void {
    if (!extensions || extensions.some((extension) => name.toLowerCase().endsWith(extension))) return;
    const message = `The file name "${name.slice(-80)}" does not end in one of the allowed "extensions": ${extensions.join(', ')}.`;
    throw new SilklineError('EXTENSION_REFUSED', message);
  }

  return {
    name: 'files',
    defaults: { urlsField: 'file_urls', maxBytes: 16 * 2 ** 30, timeout: Infinity },
    extensionsFor: ({ url }) => fileExtensions(url),

    checkRequest({ url }): void {
      // A URL without an extension is checked later, in checkResponse, by the file name of its response.
      if (extensions && extensionOf(urlName(url))) checkName(urlName(url));
    },

    checkResponse({ url }, head, type): void {
      checkName(suggestedName(url, head, type));
      if (!types || types.includes(canonicalType(type)) || types.includes(type.replace(/\/.*/, '/*'))) return;
      throw new SilklineError(
        'TYPE_REFUSED',
        `The content is ${type}, which is not one of the allowed "types": ${types.join(', ')}.`,
      );
    },

    async prepare(request, download) {
      const { file, md5, type, head } = download;
      const name = suggestedName(request.url, head, type);
      const details = (await unpacker?.unpackDownload(request, download, name)) ?? { checksum: md5 };
      return { content: { file, move: true }, type, details, extension: urlExtension(request.url), name };
    },

    async describeStored(request, path, stats) {
      const checksum = await staging.checksumOf(path, stats);
      if (checksum === undefined) return undefined;
      return unpacker ? unpacker.describeStored(request, path, checksum) : { checksum };
    },
  };
}
