import type { SilklineError } from '../base/error.js';
import type { ResponseHead } from '../model/callback.js';
import type { Loose } from '../model/item.js';
import type { CrawlRequest } from '../model/request.js';

/** An entry of an item's `files`. */
export interface StoredFile {
  /** The URL that was requested. */
  url: string;
  /** The path inside the store, with `/` as the separator. */
  path: string;
  /** The MD5 of the stored bytes. */
  checksum: string;
  /** `uptodate` if the store already had the file, so that it was not downloaded. */
  status: 'downloaded' | 'uptodate';
  /** The files that were unpacked, in the archive's order. Present only for an archive, with the `unpack` option. */
  members?: StoredMember[];
}

/** A file that was unpacked from an archive. */
export interface StoredMember {
  /** The path inside the archive, with `/` as the separator. */
  name: string;
  /** The path inside the store. */
  path: string;
  /** The size in bytes. */
  size: number;
  /** The MD5 of the stored bytes. */
  checksum: string;
}

/** An entry of an item's `images`. */
export interface StoredImage extends StoredFile {
  /** The width in pixels. */
  width: number;
  /** The height in pixels. */
  height: number;
  /** The path of each thumbnail by its name. Present only if the `thumbs` option is set. */
  thumbs?: Record<string, string>;
}

/** The result that `onComplete` receives for a URL that could not be stored. */
export interface FailedMedia {
  /** The URL that was requested. */
  url: string;
  /** Tells a failure from a stored file. */
  status: 'failed';
  /** Why the file was not stored. */
  error: SilklineError;
}

/** A response without its body. */
export type MediaResponse = Pick<ResponseHead, 'url' | 'status' | 'headers'>;

/** The argument of the `path` hook. */
export interface MediaPathContext<Item = Loose> {
  /** The request for the file. */
  request: CrawlRequest;
  /** The response. For a file that is already stored, this is the response of the original download. */
  response: MediaResponse;
  /** The item that the file belongs to. */
  item: Item;
  /** The file name from `Content-Disposition` or the URL. An image's name has the extension of its stored format. */
  name: string;
}

/** The options that `files` and `images` share. */
export interface MediaOptions<Item = Loose, Stored = StoredFile> {
  /** Where to store the files: a folder, or an `s3://`, `gs://`, `ftp://` or `ftps://` URL. */
  store: string;
  /**
   * The item field that lists the URLs.
   * @default 'file_urls' or 'image_urls'
   */
  urlsField?: string;
  /**
   * The item field that receives the results.
   * @default 'files' or 'images'
   */
  resultField?: string;
  /**
   * The age in milliseconds after which a stored file is downloaded again.
   * @default 7_776_000_000 (90 days)
   */
  expires?: number;
  /**
   * How many URLs are processed at once.
   * @default 16
   */
  concurrency?: number;
  /**
   * The maximum size of one download, in bytes.
   * @default 16 GiB for a file, 64 MiB for an image
   */
  maxBytes?: number;
  /**
   * A download fails if it receives no data for this many milliseconds.
   * @default 60_000
   */
  idleTimeout?: number;
  /**
   * The time limit for one whole download, in milliseconds.
   * @default Infinity for a file, 600_000 for an image
   */
  timeout?: number;
  /**
   * Returns the URLs or requests to download for an item, instead of reading `urlsField`. It may return one value,
   * or a sync or async iterable.
   * @default undefined
   */
  requests?: (item: Item) => unknown;
  /**
   * Returns the file's path in the store. The path is sanitized, and gets a suffix if it belongs to another URL.
   * @default a path made from a hash of the URL
   */
  path?: (context: MediaPathContext<Item>) => string | Promise<string>;
  /**
   * Runs after the results have been added to the item, and receives one result for each URL, failures included. It
   * may change the item, return a replacement, or drop the item with `run.drop`.
   * @default undefined
   */
  onComplete?: (item: Item, results: (Stored | FailedMedia)[]) => unknown;
}

/** The options of `files`. */
export interface FilesOptions<Item = Loose> extends MediaOptions<Item> {
  /**
   * Stores only files with these extensions, such as `['pdf', 'tar.gz']`.
   * @default all extensions
   */
  extensions?: readonly string[];
  /**
   * Stores only files of these content types, such as `['application/pdf', 'image/*']`. The type is detected from
   * the file's first bytes.
   * @default all types
   */
  types?: readonly string[];
  /**
   * Also stores the files inside each zip, tar, tar.gz and gz download, and lists them as the result's `members`.
   * @default false
   * @example files(run, { store: 'files', unpack: { pattern: '*.csv' } })
   */
  unpack?: boolean | UnpackOptions;
}

/** The `unpack` option of `files`. The limits apply to each archive. */
export interface UnpackOptions {
  /**
   * Stores only the members whose name matches a glob, such as `'*.csv'`, or a regular expression, or one of a list.
   * @default every member
   */
  pattern?: string | RegExp | readonly (string | RegExp)[];
  /**
   * The encoding of names that are not UTF-8, such as `'cp850'`, `'cp866'` or `'shift_jis'`.
   * @default guessed from the names
   */
  encoding?: string;
  /**
   * Refuses an archive with more entries than this. Folders, links and members that `pattern` leaves out count too.
   * @default 10_000
   */
  maxMembers?: number;
  /**
   * Refuses an archive that expands to more bytes than this.
   * @default 4 GiB
   */
  maxBytes?: number;
  /**
   * Refuses an archive that expands to more than this many times its own size, and to more than 1 MiB.
   * @default 200
   */
  maxRatio?: number;
}

/** The options of `images`. */
export interface ImagesOptions<Item = Loose> extends MediaOptions<Item, StoredImage> {
  /**
   * Rejects an image that is narrower than this many pixels.
   * @default 0
   */
  minWidth?: number;
  /**
   * Rejects an image whose height is less than this many pixels.
   * @default 0
   */
  minHeight?: number;
  /**
   * The thumbnails to create, by name, each with its maximum width and height: `{ small: [50, 50] }`.
   * @default {}
   */
  thumbs?: Readonly<Record<string, readonly [width: number, height: number]>>;
  /**
   * The format to store images in. `original` stores the downloaded bytes unchanged.
   * @default 'jpeg'
   */
  format?: 'jpeg' | 'webp' | 'png' | 'original';
  /**
   * The JPEG or WebP quality, from 1 to 100. If it is not set, a JPEG that needs no conversion is stored unchanged.
   * @default 80
   */
  quality?: number;
  /**
   * Rejects an image with more pixels than this, before it is decoded.
   * @default 100_000_000
   */
  maxPixels?: number;
}
