import type { SilklineError } from '../base/error.js';
import type { CrawlRequest } from './request.js';

/** One open request: handed out by the source, and not yet through its callback. */
export interface Ticket {
  /** The request as the frontier leased it. */
  readonly request: CrawlRequest;
  /** False for a request that a stream of the user's own put into the pipeline. */
  readonly leased: boolean;
  /** Tells the host limits that it is no longer on its way to them. */
  arrive: (() => void) | undefined;
  /** Whether the download stage has had it. */
  taken: boolean;
  /** Whether its download is still to come or under way. */
  downloading: boolean;
  inCallback: boolean;
  /** The size of its body while that is inside the pipeline. */
  bytes: number;
}

/** How an open request ended: with its callback, left out, replaced by a retry, put back, or with an error. */
export type Outcome = 'succeeded' | 'dropped' | 'retried' | 'released' | SilklineError;
