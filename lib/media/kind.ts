import type { CrawlRequest } from '../model/request.js';
import type { Content, FileFacts } from '../storage/store.js';
import type { MediaResponse, StoredImage } from './options.js';

/** What an item is told about stored bytes. */
export type Details = Pick<StoredImage, 'checksum'> &
  Partial<Pick<StoredImage, 'width' | 'height' | 'thumbs'>>;

/** A body in a temporary file. */
export interface Download {
  file: string;
  md5: string;
  /** What its first bytes say that it is. */
  type: string;
  head: MediaResponse;
}

/** A download as it is to be stored. */
export interface Prepared {
  content: Content;
  type: string;
  details: Details;
  /** With its dot, or empty. */
  extension: string;
  /** Its own name, for the `path` hook. */
  name: string;
}

/** What sets files and images apart. Each method refuses its URL by throwing. */
export interface MediaKind {
  readonly name: 'files' | 'images';
  readonly defaults: { urlsField: string; maxBytes: number; timeout: number };
  /** The extensions that it may have in a store, the likeliest first. */
  extensionsFor(request: CrawlRequest): string[];
  /** Judges a URL before anything is done for it. */
  admit?(request: CrawlRequest): void;
  /** Judges a download by its first bytes. */
  inspect(request: CrawlRequest, head: MediaResponse, type: string): void;
  prepare(request: CrawlRequest, download: Download): Promise<Prepared>;
  /** Describes a stored file. Undefined if it is damaged, and has to be fetched again. */
  restore(request: CrawlRequest, path: string, facts: FileFacts): Promise<Details | undefined>;
}
