import type { Readable, Writable } from 'node:stream';
import type { SilklineError } from '../base/error.js';
import type { Events } from '../base/events.js';
import type { Log } from '../base/log.js';
import type { Stats } from '../base/stats.js';
import type { Session } from './downloader.js';
import type { HostLimits } from './host-limits.js';
import type { Job } from './job.js';
import type { Outcome } from './ledger.js';
import type { Settings } from './options.js';
import type { CrawlRequest } from './request.js';
import type { RequestInit, RequestOverrides } from './request-init.js';
import type { CrawlResponse } from './response.js';
import type { Spider } from './spider.js';

/** A run's events, with the arguments of their listeners. */
export interface RunEvents {
  /** The open hooks are done and the first request is about to be read. */
  open: [run: Run];
  /** The source has handed out a request. */
  request: [request: CrawlRequest];
  /** A request from the source has its answer. */
  response: [response: CrawlResponse];
  /** A callback has yielded an item. A group's `onDone` has no response. */
  item: [item: object, response: CrawlResponse | undefined];
  retry: [request: CrawlRequest, reason: string];
  /** A request, a response or an item was left out. */
  drop: [dropped: object, reason: string];
  /** A request, a callback or an item has failed, and the run goes on. */
  error: [error: SilklineError];
  /** @internal A request is on its way into the frontier. */
  admit: [request: CrawlRequest];
  /** @internal An admitted request has come to its end; without an outcome, it could not be queued. */
  settle: [request: CrawlRequest, outcome: Outcome | undefined];
  /** The run has closed. */
  close: [reason: string];
}

/** A stream or a resource that takes part in a run's life. Hooks run in the order of attaching. */
export interface Attachment {
  /** What the progress display calls it. */
  name?: string;
  /** The run closes after this stream, stops if it is destroyed, and lets it run empty before each checkpoint. */
  stream?: Readable | Writable;
  /** Whether it is working on an item that no stream holds. Checkpoints and `run.idle()` wait until it is not. */
  busy?(): boolean;
  /** Runs before the first request, with `run.state` restored. An exception fails the run. */
  open?(): unknown;
  /** Runs at a job's checkpoint, while no item is under way. Make output durable, and note how far in `run.state`. */
  checkpoint?(): unknown;
  /** Runs once, however the run ends, if `open` succeeded. */
  close?(reason: string): unknown;
}

/** What the stream of a built-in stage calls, so that its own end waits for the run's. */
export interface Membership {
  /** For `_flush` or `_final`. The last stream to leave closes the run, and gets the run's error. */
  leave(): Promise<void>;
  /** For `_destroy`. Unless the stream has left, this ends the run and resolves when that has closed. */
  destroyed(error: Error | null): Promise<void>;
}

/** A run's queue and pipeline at one moment. */
export interface Progress {
  queued: number;
  /** Requests between the source and the end of their callback. */
  open: number;
  downloading: number;
  /** The size of the bodies inside the pipeline. */
  heldBytes: number;
  /** What the crawl is waiting for: a stage's name, `output`, `start` or `host limits`. */
  heldAt: string | undefined;
}

/** One crawl: its source, and what its stages and callbacks share. */
export interface Run {
  /** The requests that can start now. Followed requests come back here. */
  readonly source: Readable;
  readonly spider: Spider;
  /** Every option in force. */
  readonly options: Readonly<Settings>;
  /** The spider's arguments: `-a name=value`, or the `args` option. */
  readonly args: Settings['args'];
  readonly log: Log;
  /** Yours to fill. A job keeps it across runs. */
  // biome-ignore lint/suspicious/noExplicitAny: its owner knows what is in it
  readonly state: Record<string, any>;
  readonly stats: Stats;
  /** Settles when the run has closed, and rejects if it failed. */
  readonly closed: Promise<void>;
  /** Listens to an event, and returns the function that stops listening. */
  on<Name extends keyof RunEvents>(name: Name, listener: (...args: RunEvents[Name]) => unknown): () => void;
  /** Fetches beside the pipeline, with the same policies and limits. Rejects with a `RequestError`. */
  fetch(target: string | URL | CrawlRequest, init?: RequestInit): Promise<CrawlResponse>;
  /** Resolves when every request so far is done and its items have passed the stages. For use inside `start`. */
  idle(): Promise<void>;
  /** Leaves out a request, a response or an item, and counts it under `reason`. */
  drop(dropped: object, reason: string): undefined;
  /** Hands out no more requests. What is open finishes, and the streams end normally. */
  stop(reason?: string): void;
  /** The cookies of a named session, or of the default one. */
  session(name?: string): Session;
  /** Ties a stream or hooks of your own to the run. Call it before the run starts. */
  attach(attachment: Attachment): void;
  progress(): Progress;

  /** @internal Aborted when the run is cancelled or fails, and when it has closed. */
  readonly signal: AbortSignal;
  /** @internal */
  readonly events: Events<RunEvents>;
  /** @internal */
  readonly limits: HostLimits;
  /** @internal There from the open hooks on. */
  readonly job: Job;
  /** @internal The run's options with the request's overrides. */
  optionsFor(request: CrawlRequest): Readonly<Settings & RequestOverrides>;
  /** @internal Whether `allowedDomains` lets the request go to `url`. */
  allows(url: string, request: CrawlRequest): boolean;
  /** @internal Whether the user named this host, in `start` or `allowedDomains`. */
  isNamed(host: string): boolean;
  /** @internal A server has stated a body's length. Gives a promise if reading it must wait for the byte budget. */
  roomFor(request: CrawlRequest, bytes: number): Promise<void> | undefined;
  /** @internal `attach` for a built-in stage. */
  join(attachment: Attachment): Membership;
  /** @internal Counts, logs and emits an error that the run survives. */
  report(error: SilklineError): void;
  /** @internal Logs a warning the first time that `key` occurs. */
  warnOnce(key: string, message: string): void;
  /** @internal Whether `drop` was called on this item since the last time that this was asked. */
  wasDropped(item: object): boolean;
  /** @internal Ends the run at once with a stream error. */
  fail(error: Error): void;
  /** @internal Asks for a checkpoint now instead of after the interval. */
  checkpointSoon(): void;
}
