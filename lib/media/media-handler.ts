import type { CrawlRequest } from '../model/request.js';
import type { Content, FileStats } from '../storage/store.js';
import type { MediaResponse, StoredImage } from './options.js';

/** The properties of a stored file that are copied into the item's result. */
export type MediaDetails = Pick<StoredImage, 'checksum'> &
  Partial<Pick<StoredImage, 'width' | 'height' | 'thumbs' | 'members'>>;

/** A response body that has been saved to a temporary file. */
export interface DownloadedFile {
  file: string;
  md5: string;
  /** The content type, detected from the first bytes. */
  type: string;
  head: MediaResponse;
}

/** A download that is ready to be stored. */
export interface PreparedFile {
  content: Content;
  type: string;
  details: MediaDetails;
  /** The extension with its dot, or an empty string. */
  extension: string;
  /** The suggested file name, which is passed to the `path` hook. */
  name: string;
}

/** The steps in which `files()` and `images()` differ. A method rejects a URL by throwing. */
export interface MediaHandler {
  readonly name: 'files' | 'images';
  readonly defaults: { urlsField: string; maxBytes: number; timeout: number };
  /** Returns the extensions under which a store may already have the file, the most likely first. */
  extensionsFor(request: CrawlRequest): string[];
  /** Validates a request before the store is searched or anything is downloaded. */
  checkRequest?(request: CrawlRequest): void;
  /** Validates a response as soon as its first bytes have arrived, so that an unwanted download stops early. */
  checkResponse(request: CrawlRequest, head: MediaResponse, type: string): void;
  /** Turns a complete download into the content to store. */
  prepare(request: CrawlRequest, download: DownloadedFile): Promise<PreparedFile>;
  /** Reads the details of a stored file. Returns undefined if the file is damaged and must be downloaded again. */
  describeStored(request: CrawlRequest, path: string, stats: FileStats): Promise<MediaDetails | undefined>;
}
