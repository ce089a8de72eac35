import { readFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import pLimit from 'p-limit';
import { SilklineError } from '../base/error.js';
import type { CrawlRequest } from '../model/request.js';
import { readAll } from '../storage/content.js';
import { extensionOfType } from './content-type.js';
import { extensionOf, suggestedName, urlExtension } from './file-names.js';
import { idOf, md5, thumbPath } from './layout.js';
import type { MediaDetails, MediaHandler } from './media-handler.js';
import type { ImagesOptions } from './options.js';
import { safeName } from './safe-path.js';
import { SourceImage } from './source-image.js';
import type { StagingStore } from './staging-store.js';

const SUPPORTED_EXTENSIONS: readonly string[] = ['.jpg', '.png', '.webp', '.gif', '.avif', '.svg', '.tiff'];

function checkThumbNames(names: readonly string[]): void {
  const invalid = names.find((name) => name === '' || safeName(name) !== name || /[/\\]/.test(name));
  if (invalid === undefined) return;
  throw new SilklineError(
    'INVALID_OPTION',
    `"${invalid}" in the "thumbs" of images() is not a valid folder name.`,
  );
}

/** Creates the handler of `images()`, which validates and converts each image and creates its thumbnails. */
export function imageHandler(staging: StagingStore, options: ImagesOptions): MediaHandler {
  const { minWidth = 0, minHeight = 0, maxPixels = 100_000_000, format = 'jpeg', quality = 80 } = options;
  const thumbSizes = Object.entries(options.thumbs ?? {});
  checkThumbNames(thumbSizes.map(([name]) => name));
  const encoding = format === 'original' ? 'jpeg' : format;
  const encodedType = `image/${encoding}`;
  const encodedExtension = extensionOfType(encodedType);
  // sharp uses Node's pool of four threads, as do file operations and DNS lookups. Leave one thread free for those.
  const limitDecoding = pLimit(Math.min(availableParallelism(), 3));

  function checkSize({ width, height }: SourceImage): void {
    const size = `The image is ${width}x${height}`;
    if (width * height > maxPixels)
      throw new SilklineError(
        'IMAGE_TOO_LARGE',
        `${size}, more than the "maxPixels" of ${maxPixels}. To accept it, raise "maxPixels".`,
      );
    if (width >= minWidth && height >= minHeight) return;
    const limit = width < minWidth ? `"minWidth" of ${minWidth}` : `"minHeight" of ${minHeight}`;
    throw new SilklineError('IMAGE_TOO_SMALL', `${size}, less than the ${limit}.`);
  }

  /** Stores the thumbnails and returns the image's details. With `keepExisting`, it creates only the missing ones. */
  async function storeThumbsAndDescribe(
    request: CrawlRequest,
    image: SourceImage,
    stored: Buffer,
    keepExisting: boolean,
  ): Promise<MediaDetails> {
    const details = { checksum: md5(stored), width: image.width, height: image.height };
    const thumbs: [string, string][] = [];
    for (const [name, box] of thumbSizes) {
      const path = thumbPath(idOf(request), name, encodedExtension);
      thumbs.push([name, path]);
      if (keepExisting && (await staging.store.stat(path))) continue;
      await staging.put(path, await limitDecoding(() => image.encode(encoding, quality, box)), {
        contentType: encodedType,
      });
    }
    return thumbs.length > 0 ? { ...details, thumbs: Object.fromEntries(thumbs) } : details;
  }

  async function convert(file: string): Promise<[SourceImage, Buffer]> {
    const image = await SourceImage.from(await readFile(file));
    // Check the size before decoding: this is the only limit on the memory that decoding takes.
    checkSize(image);
    // Encoding a JPEG again would only lose quality.
    const unchanged = format === 'original' || (format === 'jpeg' && image.isPlainJpeg && !options.quality);
    if (unchanged) await image.verify();
    return [image, unchanged ? image.bytes : await image.encode(encoding, quality)];
  }

  return {
    name: 'images',
    defaults: { urlsField: 'image_urls', maxBytes: 64 * 2 ** 20, timeout: 600_000 },

    extensionsFor({ url }): string[] {
      if (format !== 'original') return [encodedExtension];
      return [
        ...new Set([
          ...SUPPORTED_EXTENSIONS.filter((each) => each === urlExtension(url)),
          ...SUPPORTED_EXTENSIONS,
        ]),
      ];
    },

    checkResponse(_request, _head, type): void {
      if (SUPPORTED_EXTENSIONS.includes(extensionOfType(type))) return;
      const problem = type.startsWith('image/')
        ? 'which cannot be decoded. Use files() to store it'
        : 'not an image';
      throw new SilklineError('INVALID_IMAGE', `The content is ${type}, ${problem}.`);
    },

    async prepare(request, download) {
      const [image, content] = await limitDecoding(convert, download.file);
      const type = format === 'original' ? download.type : encodedType;
      const extension = extensionOfType(type);
      const suggested = suggestedName(request.url, download.head, download.type);
      const suggestedExtension = extensionOf(suggested);
      const matches =
        suggestedExtension === extension || (suggestedExtension === '.jpeg' && extension === '.jpg');
      const name = matches
        ? suggested
        : suggested.slice(0, suggested.length - suggestedExtension.length) + extension;
      return {
        content,
        type,
        extension,
        name,
        details: await storeThumbsAndDescribe(request, image, content, false),
      };
    },

    async describeStored(request, path) {
      const bytes = await readAll(staging.store, path);
      const image = bytes && (await SourceImage.from(bytes).catch(() => undefined));
      if (!image) return undefined;
      checkSize(image);
      return storeThumbsAndDescribe(request, image, image.bytes, true);
    },
  };
}
