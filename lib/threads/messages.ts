// What the main thread and a worker send to each other.
import type { IncomingHttpHeaders } from 'node:http';
import type { StoredRequest } from '../jobs/stored-request.js';
import type { Json } from '../jobs/stored-value.js';
import type { Lineage } from '../model/lineage.js';
import type { CrawlRequest } from '../model/request.js';

/** A request as it crosses a thread: what a job stores, and what only a live request has. */
export interface PackedRequest extends StoredRequest {
  retryReason?: string;
  bulk?: CrawlRequest['bulk'];
  /** Set in place of `lineage` if the request has the lineage of the callback's page, as most have. */
  fromPage?: true;
  /** Set on the page's own request, and on copies of it. */
  isOpen?: true;
}

export interface PackedResponse {
  request: PackedRequest;
  /** The request as the frontier leased it, if a stage or a middleware has changed it since. */
  leased?: PackedRequest;
  url: string;
  status: number;
  headers: IncomingHttpHeaders;
  body: Uint8Array;
  encoding?: string;
  redirects: readonly string[];
  partial: boolean;
  cached: boolean;
  screenshot?: Uint8Array;
  captured: PackedResponse[];
}

export type PackedOutput =
  { item: Json } | { request: PackedRequest } | { members: PackedOutput[]; data: Json; onDone: string };

export interface PackedError {
  /** Absent if the thrown value is no `Error`. */
  name?: string;
  message: string;
  stack?: string;
  isSilkline?: true;
  /** Its enumerable properties that can cross, such as `code`. */
  fields?: Record<string, Json>;
  cause?: PackedError;
  /** The request of a `RequestError`, and its response, if that is not the callback's own page. */
  request?: PackedRequest;
  response?: PackedResponse;
}

/** The options that can cross. The others are listed by name. */
export interface PackedSettings {
  values: Record<string, Json>;
  missing: string[];
}

export type ToWorker =
  | { type: 'settings'; settings: PackedSettings }
  /** `skip` outputs have been delivered by an earlier try, whose worker crashed. */
  | { type: 'call'; id: number; response: PackedResponse; skip: number; bodyMoved: boolean }
  /** The last batch of the call has been taken, so the next one may be sent. */
  | { type: 'more'; id: number }
  | { type: 'cancel'; id: number }
  | { type: 'fetched'; id: number; response?: PackedResponse; error?: PackedError }
  | { type: 'ping' };

/** Some outputs of a call. Every call sends its first batch within one turn of the event loop, even an empty one. */
export interface Batch {
  type: 'batch';
  id: number;
  /** A list of `PackedOutput` as JSON. Parsing it is several times faster than a structured clone. */
  outputs: string;
  /** The lineage of the requests that are marked `fromPage`. */
  lineage?: Lineage;
  done: boolean;
  error?: PackedError;
  /** A copy of a moved body. It is sent back if the main thread may need it for `onError` or a second try. */
  body?: Uint8Array;
}

/** A call of one of the functions in `main-functions.ts`. */
export interface Invocation {
  name: string;
  args: unknown[];
}

export type ToMain =
  | { type: 'ready'; callbacks: string[] }
  | { type: 'fatal'; error: PackedError }
  | Batch
  | { type: 'fetch'; id: number; request: PackedRequest }
  | ({ type: 'tell' } & Invocation)
  /** The worker's event loop is empty, after it has received this many messages. */
  | { type: 'idle'; received: number }
  | { type: 'pong' };

export interface Answer {
  value?: unknown;
  error?: PackedError;
}

/** A worker's end of the connection. Messages arrive in the order in which they were sent, also across methods. */
export interface MainLink {
  /** Sends a message with the next flush, at the latest in the next turn of the event loop. */
  send(message: ToMain): void;
  flush(): void;
  /** Calls a function on the main thread, and blocks until it has answered. */
  ask(invocation: Invocation): Answer;
  /** Notes that a call has begun. The main thread can read this after a crash. */
  began(id: number): void;
  /** A call is waiting for something. The link then reports if the worker has nothing left to wait for. */
  watchIdle(): void;
}

/** What a worker tells the main thread. */
export interface WorkerEvents {
  message(message: ToMain): void;
  ask(invocation: Invocation): Answer;
  /** The worker has ended without being told to. */
  crashed(cause: unknown): void;
}

/** The main thread's end of the connection. */
export interface WorkerLink {
  send(message: ToWorker, transfer?: ArrayBuffer[]): void;
  /** The id of the last call that has begun. */
  lastBegun(): number;
  /** Whether the worker keeps the process alive. */
  keepAlive(keep: boolean): void;
  terminate(): Promise<unknown>;
}

export type StartWorker = (events: WorkerEvents) => WorkerLink;
