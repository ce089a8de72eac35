import type { CrawlRequest } from './request.js';
import type { CrawlResponse } from './response.js';

/** The rest of the chain. */
export type Next = (request: CrawlRequest) => Promise<CrawlResponse>;

/** A download policy: it may change the request, the response, or answer by itself. */
export type Middleware = (request: CrawlRequest, next: Next) => Promise<CrawlResponse>;

/** A named set of cookies. */
export interface Session {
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
