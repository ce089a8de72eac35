import type { CrawlRequest } from './request.js';
import type { CrawlResponse } from './response.js';

/** The rest of the chain. */
export type Next = (request: CrawlRequest) => Promise<CrawlResponse>;

/** A download policy: it may change the request, the response, or answer by itself. */
export type Middleware = (request: CrawlRequest, next: Next) => Promise<CrawlResponse>;

/** A cookie as plain data, in the shape that browser tools export. */
export interface Cookie {
  name: string;
  value: string;
  /** With a leading dot it holds for subdomains too. */
  domain: string;
  path: string;
  /** Seconds since 1970; `undefined` for a cookie without an end. */
  expires: number | undefined;
  secure: boolean;
  httpOnly: boolean;
}

/** A named set of cookies. */
export interface Session {
  /** The cookies that a request for `url` would carry, or all of them. */
  cookies(url?: string | URL): Cookie[];
  /** Adds a cookie: a `Set-Cookie` line as if from `url`, or an object with a `domain` or a `url`. */
  set(cookie: string | (Pick<Cookie, 'name' | 'value'> & Partial<Cookie>), url?: string | URL): void;
  /** Forgets every cookie. */
  clear(): void;
}

/** How the stages reach the network. */
export interface Downloader {
  /**
   * Passes `request` through every policy, and resolves with the last answer whatever its status. Rejects with
   * `DropRequest` when a policy leaves it out, `Requeue` when a retry must wait in the frontier, and else with
   * the `SilklineError` that made it fail.
   */
  send: Next;
  session(name?: string): Session;
  /** Ends every download and closes every socket. */
  close(): Promise<void>;
}
