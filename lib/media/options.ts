import type { SilklineError } from '../base/error.js';
import type { ResponseHead } from '../model/callback.js';
import type { Loose } from '../model/item.js';
import type { CrawlRequest } from '../model/request.js';

/** An entry of an item's `files`. */
export interface StoredFile {
  url: string;
  /** Inside the store, written with `/`. */
  path: string;
  /** The MD5 of the stored bytes. */
  checksum: string;
  /** `uptodate` if the store had it already. */
  status: 'downloaded' | 'uptodate';
}

/** An entry of an item's `images`. */
export interface StoredImage extends StoredFile {
  width: number;
  height: number;
  /** The paths of its thumbnails by name, where the stage makes some. */
  thumbs?: Record<string, string>;
}

/** A URL that could not be stored, as `onComplete` gets it. */
export interface FailedMedia {
  url: string;
  status: 'failed';
  error: SilklineError;
}

/** An answer without its body. */
export type MediaResponse = Pick<ResponseHead, 'url' | 'status' | 'headers'>;

/** What the `path` hook chooses from. */
export interface MediaPathContext<Item = Loose> {
  request: CrawlRequest;
  /** For a file that the store has already, the answer that it came with. */
  response: MediaResponse;
  item: Item;
  /** The file's own name, from `Content-Disposition` or its URL. An image's ends as its stored format does. */
  name: string;
}

/** What `files` and `images` both take. */
export interface MediaOptions<Item = Loose, Stored = StoredFile> {
  /** A folder, or an `s3://`, `ftp://` or `ftps://` URL. */
  store: string;
  /** The field that lists the URLs. By default `file_urls` or `image_urls`. */
  urlsField?: string;
  /** The field to fill. By default `files` or `images`. */
  resultField?: string;
  /** Milliseconds for which a stored file is not fetched again. By default 90 days. */
  expires?: number;
  /** How many URLs are worked on at once. By default 16. */
  concurrency?: number;
  /** The largest download. By default 16 GiB for a file and 64 MiB for an image. */
  maxBytes?: number;
  /** Milliseconds that a download may go without a byte. By default 60,000. */
  idleTimeout?: number;
  /** Milliseconds for one whole download. By default no limit for a file, and 600,000 for an image. */
  timeout?: number;
  /** Gives an item's URLs or requests, in place of `urlsField`: one, or a sync or async iterable of them. */
  requests?: (item: Item) => unknown;
  /** Gives the path in the store. It is made safe, and gets a suffix if another URL has it. */
  path?: (context: MediaPathContext<Item>) => string | Promise<string>;
  /** Runs when the item is filled, with a result for each URL. It may change the item, return another, or `run.drop` it. */
  onComplete?: (item: Item, results: (Stored | FailedMedia)[]) => unknown;
}

/** What `files` takes. */
export interface FilesOptions<Item = Loose> extends MediaOptions<Item> {
  /** The only endings to store, such as `['pdf', 'tar.gz']`. */
  extensions?: readonly string[];
  /** The only content types to store, going by the file's first bytes, such as `['application/pdf', 'image/*']`. */
  types?: readonly string[];
}

/** What `images` takes. */
export interface ImagesOptions<Item = Loose> extends MediaOptions<Item, StoredImage> {
  minWidth?: number;
  minHeight?: number;
  /** Thumbnails by name, each with the width and height that it must fit in. */
  thumbs?: Readonly<Record<string, readonly [width: number, height: number]>>;
  /** By default `jpeg`. `original` keeps the bytes as they came. */
  format?: 'jpeg' | 'webp' | 'png' | 'original';
  /** From 1 to 100, for JPEG and WebP. By default 80, and a JPEG that needs no change is kept as it is. */
  quality?: number;
  /** The most pixels to decode. By default 100,000,000. */
  maxPixels?: number;
}
