import type { Next } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';
import type { Session } from '../model/session.js';
import type { Recording } from './recorder.js';

/** How the stages reach the network. */
export interface Downloader {
  readonly recording: Recording;
  /** Loads the HTTP client, or indexes the archives of a replay. It must have resolved before the first `send`. */
  open(): Promise<void>;
  /**
   * Passes `request` through every policy, and resolves with the last answer whatever its status. Rejects with
   * `DropRequest` when a policy leaves it out, `Requeue` when a retry must wait in the frontier, and else with
   * the `SilklineError` that made it fail.
   */
  send: Next;
  session(name?: string): Session;
  /** Whether a link that is followed in bulk must be left out, because it would end its session. */
  skipsSignOut(request: CrawlRequest): boolean;
  /** Ends every download and closes every socket. */
  close(): Promise<void>;
}
