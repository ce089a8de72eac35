import type { DeclarationId } from '../model/declarations.js';
import type { Lineage } from '../model/lineage.js';
import type { JobFailure } from './failures.js';

/** What a media stage needs to know of the page that an item came from. */
export interface ItemOrigin {
  baseUrl: string;
  lineage: Lineage;
  session: string | undefined;
}

/** What is needed to try a failed item or file again. Jobs store it, so its keys must not change. */
export interface RetryInput {
  /** The stage that takes it, as in `mapItems 2 of 3`. */
  stage: string;
  item?: object;
  declaration?: DeclarationId;
  origin?: ItemOrigin;
  /** Whatever else that stage needs. */
  details?: unknown;
}

/** A job's failures, apart from the requests that its frontier keeps. Changes join the next checkpoint. */
export interface KeptFailures {
  /** A shared job answers only for the changes of this worker. */
  has(id: string): boolean;
  /** Takes a copy of `retry`. If there is none, or it cannot be stored, the failure is only listed. */
  add(id: string, failure: JobFailure, retry: RetryInput | undefined): void;
  delete(id: string): void;
  /** The failures of earlier runs that this run is to try again. Empty without `retryFailed`. */
  toRetry(): AsyncIterable<[id: string, failure: JobFailure, retry: RetryInput]>;
}
