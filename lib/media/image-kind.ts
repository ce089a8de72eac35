import { readFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import pLimit from 'p-limit';
import { SilklineError } from '../base/error.js';
import type { CrawlRequest } from '../model/request.js';
import { readAll } from '../storage/content.js';
import { extensionOfType } from './content-type.js';
import type { Details, MediaKind } from './kind.js';
import { idOf, md5, thumbPath } from './layout.js';
import { extensionOf, ownName, urlExtension } from './names.js';
import type { ImagesOptions } from './options.js';
import { Picture } from './picture.js';
import { safeName } from './safe-path.js';
import type { Shelf } from './shelf.js';

const READABLE: readonly string[] = ['.jpg', '.png', '.webp', '.gif', '.avif', '.svg', '.tiff'];

function checkThumbNames(names: readonly string[]): void {
  const unfit = names.find((name) => name === '' || safeName(name) !== name || /[/\\]/.test(name));
  if (unfit === undefined) return;
  throw new SilklineError(
    'INVALID_OPTION',
    `"${unfit}" in the "thumbs" of images() cannot be a folder's name.`,
  );
}

/** Images are decoded, measured and converted, and get thumbnails. */
export function imageKind(shelf: Shelf, options: ImagesOptions): MediaKind {
  const { minWidth = 0, minHeight = 0, maxPixels = 100_000_000, format = 'jpeg', quality = 80 } = options;
  const boxes = Object.entries(options.thumbs ?? {});
  checkThumbNames(boxes.map(([name]) => name));
  const encoding = format === 'original' ? 'jpeg' : format;
  const encodedType = `image/${encoding}`;
  const encodedExtension = extensionOfType(encodedType);
  // Decoding shares Node's four worker threads with the disk and with DNS, and must leave them one.
  const decoding = pLimit(Math.min(availableParallelism(), 3));

  function checkSize({ width, height }: Picture): void {
    const size = `The image is ${width}x${height}`;
    if (width * height > maxPixels)
      throw new SilklineError('IMAGE_TOO_LARGE', `${size}, more than the "maxPixels" of ${maxPixels}.`);
    if (width >= minWidth && height >= minHeight) return;
    const limit = width < minWidth ? `"minWidth" of ${minWidth}` : `"minHeight" of ${minHeight}`;
    throw new SilklineError('IMAGE_TOO_SMALL', `${size}, less than the ${limit}.`);
  }

  /** Stores the thumbnails, or with `keep` the missing ones. */
  async function describe(
    request: CrawlRequest,
    picture: Picture,
    stored: Buffer,
    keep: boolean,
  ): Promise<Details> {
    const details = { checksum: md5(stored), width: picture.width, height: picture.height };
    const thumbs: [string, string][] = [];
    for (const [name, box] of boxes) {
      const path = thumbPath(idOf(request), name, encodedExtension);
      thumbs.push([name, path]);
      if (keep && (await shelf.store.stat(path))) continue;
      await shelf.put(path, await decoding(() => picture.encode(encoding, quality, box)), {
        contentType: encodedType,
      });
    }
    return thumbs.length > 0 ? { ...details, thumbs: Object.fromEntries(thumbs) } : details;
  }

  async function convert(file: string): Promise<[Picture, Buffer]> {
    const picture = await Picture.from(await readFile(file));
    checkSize(picture);
    // Encoding a JPEG again would only make it worse.
    const asItIs = format === 'original' || (format === 'jpeg' && picture.isPlainJpeg && !options.quality);
    if (asItIs) await picture.verify();
    return [picture, asItIs ? picture.bytes : await picture.encode(encoding, quality)];
  }

  return {
    name: 'images',
    defaults: { urlsField: 'image_urls', maxBytes: 64 * 2 ** 20, timeout: 600_000 },

    extensionsFor({ url }): string[] {
      if (format !== 'original') return [encodedExtension];
      return [...new Set([...READABLE.filter((each) => each === urlExtension(url)), ...READABLE])];
    },

    inspect(_request, _head, type): void {
      if (READABLE.includes(extensionOfType(type))) return;
      const fault = type.startsWith('image/')
        ? 'which cannot be decoded. Use files() to store it'
        : 'not an image';
      throw new SilklineError('INVALID_IMAGE', `The content is ${type}, ${fault}.`);
    },

    async prepare(request, download) {
      const [picture, content] = await decoding(convert, download.file);
      const type = format === 'original' ? download.type : encodedType;
      const extension = extensionOfType(type);
      const own = ownName(request.url, download.head, download.type);
      const ending = extensionOf(own);
      const fits = ending === extension || (ending === '.jpeg' && extension === '.jpg');
      const name = fits ? own : own.slice(0, own.length - ending.length) + extension;
      return { content, type, extension, name, details: await describe(request, picture, content, false) };
    },

    async restore(request, path) {
      const bytes = await readAll(shelf.store, path);
      const picture = bytes && (await Picture.from(bytes).catch(() => undefined));
      if (!picture) return undefined;
      checkSize(picture);
      return describe(request, picture, picture.bytes, true);
    },
  };
}
