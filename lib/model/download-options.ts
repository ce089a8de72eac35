import type { IncomingHttpHeaders } from 'node:http';
import type { Writable } from 'node:stream';
import { type Check, is } from '../base/check.js';
import { version } from '../base/load.js';
import { type OptionSpecs, option } from './option-spec.js';

/** What is known of a response before its body. */
export interface ResponseHead {
  url: string;
  status: number;
  headers: IncomingHttpHeaders;
}

/** Options of the downloader that a single request may override. */
export interface DownloadOptions {
  userAgent: string;
  /** Milliseconds for one whole download. */
  timeout: number;
  /** The largest body, after decompression. */
  maxBytes: number;
  /** Whether robots.txt is obeyed. */
  robots: boolean;
  /** How often a request is tried again. */
  retries: number;
  /** Milliseconds before the first retry; each later one waits twice as long, up to a minute. */
  retryDelay: number;
}

/** Options of the downloader that hold for the whole run. */
export interface ConnectionOptions {
  /** Headers for every request. */
  headers: Readonly<Record<string, string>>;
}

/** What only a single request can ask of the downloader. */
export interface DownloadInit {
  /**
   * Sends the body of a 2xx answer to the stream that this returns, with backpressure, instead of memory.
   * Each try calls it anew, after the stream of the failed try has been destroyed.
   */
  sink?: (head: ResponseHead) => Writable | Promise<Writable>;
}

export const downloadSpecs: OptionSpecs<DownloadOptions> = {
  userAgent: option(is.name, `Silkline/${version}`),
  timeout: option(is.duration, 180_000),
  maxBytes: option(is.positive, 64 * 1024 * 1024),
  robots: option(is.boolean, true),
  retries: option(is.count, 2),
  retryDelay: option(is.duration, 250),
};

export const connectionSpecs: OptionSpecs<ConnectionOptions> = {
  headers: option(is.recordOf(is.string), {}),
};

export const downloadInitChecks: Record<keyof DownloadInit, Check> = { sink: is.function };
