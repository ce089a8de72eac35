import type { CrawlRequest } from '../model/request.js';

/** A host's pace. */
export interface Pace {
  perHost: number;
  delay: number;
}

/** The right to have one request under way. */
export interface Slot {
  /** The request is on the wire. The host's delay counts from here, so a slow connect cannot shorten it. */
  sent(): void;
  /** The body has arrived or the request has failed. Calling it again does nothing. */
  release(): void;
}

/** Limits that several workers share. They are asked before the worker's own. */
export interface SharedLimits {
  /** Rejects with the reason of `signal` once that is aborted. */
  acquire(host: string, pace: Pace, request: CrawlRequest, signal: AbortSignal): Promise<Slot>;
  pause(host: string, ms: number): void;
}

/** One host at one moment, for a status display. */
export interface HostStatus {
  host: string;
  /** Requests that wait in the frontier, where the frontier counts them by host. */
  queued: number | undefined;
  /** Requests that are being downloaded, or that wait for a slot. */
  open: number;
  /** The recent mean of the milliseconds from a request to its headers. */
  latency: number | undefined;
  /** Why nothing is sent to it now. */
  paused: string | undefined;
  /** The milliseconds between requests that its refusals have caused, or 0. */
  slowedTo: number;
}

/** `concurrency`, `perHost` and `delay`. A host that has been idle for a minute forgets what it was told. */
export interface HostLimits {
  /**
   * Takes a slot for one hop, side requests first. When the run stops, it rejects with `Requeue` for a request
   * that can go back to the frontier.
   */
  acquire(host: string, request: CrawlRequest): Slot | Promise<Slot>;
  /** Settles as `waited` does, but rejects as `acquire` would once the run stops. */
  unlessStopped<T>(request: CrawlRequest, waited: Promise<T>): Promise<T>;
  /** Like `unlessStopped`, and the request does not count against `concurrency` while it waits. */
  waitAside<T>(request: CrawlRequest, waited: Promise<T>): Promise<T>;
  /** Aborted when the run is told to stop, and when it closes. */
  readonly stopped: AbortSignal;
  /** Sends nothing to the host for this long. */
  pause(host: string, ms: number): void;
  /** The delay that the host itself asks for, such as `Crawl-delay`. */
  setFloor(host: string, delay: number): void;
  /** A pace found by measuring. It never goes past `configured`. */
  tune(host: string, pace: Pace): void;
  /** The fastest pace that the options and the host allow. */
  configured(host: string): Pace;
  /** Keeps the source from handing out more for this host until the returned function is called. */
  hold(host: string): () => void;
  /**
   * Like `hold`, for a host that is down. It then resumes with one request at a time, and one more for each answer. With
   * `holdsQueue` false, the host is listed as paused, but its requests are still handed out.
   */
  suspend(host: string, reason: string, holdsQueue?: boolean): () => void;
  /** Keeps the source from handing out any request until the returned function is called. */
  suspendAll(reason: string): () => void;
  /** The least time between requests that the host's refusals call for. `jitter` does not lengthen it. */
  throttle(host: string, delay: number): void;
  /** Notes the milliseconds from a request to its headers. */
  answered(host: string, latency: number): void;
  /** About how long it takes until the host's next answer, or 0 if no request is on its way to the host. */
  nextAnswerIn(host: string): number;
  /** Makes `host` share the limits of every other host with this `key`, such as their IP address. */
  share(host: string, key: string): void;
  /** Whether a request for `host` could start now. If not, `wake` is called once, when it may have changed. */
  canStart(host: string, wake: () => void): boolean;
}
