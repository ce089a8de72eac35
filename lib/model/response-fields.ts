import type { IncomingHttpHeaders } from 'node:http';

/** The part of `ResponseInit` that is plain data. */
export interface ResponseFields {
  /**
   * The URL that it comes from.
   * @default the request's URL
   */
  url?: string;
  /**
   * The HTTP status.
   * @default 200
   */
  status?: number;
  /**
   * The headers, with names in lower case.
   * @default {}
   */
  headers?: IncomingHttpHeaders;
  /**
   * The body. A string is stored as UTF-8.
   * @default ''
   */
  body?: Buffer | string;
  /**
   * The URLs that redirected to this one.
   * @default []
   */
  redirects?: readonly string[];
  /**
   * Whether the body is incomplete.
   * @default false
   */
  partial?: boolean;
  /**
   * Whether it comes from a cache.
   * @default false
   */
  cached?: boolean;
  /**
   * The picture of a rendered page.
   * @default undefined
   */
  screenshot?: Buffer;
  /** @internal */
  fragment?: string;
}
