import type { Events } from '../base/events.js';
import type { RunEvents } from '../model/callback.js';
import type { Outcome } from '../model/outcomes.js';
import type { CrawlRequest } from '../model/request.js';

/** The public events, and those that only the framework listens to. */
interface AllEvents extends RunEvents {
  /** A request is on its way into the frontier. */
  admit: [request: CrawlRequest];
  /** An admitted request has ended. It has no outcome if it could not be queued. */
  settle: [request: CrawlRequest, outcome: Outcome | undefined];
}

export type EventBus = Events<AllEvents>;
