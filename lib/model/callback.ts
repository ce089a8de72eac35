// The types of a spider's code and of what that code is given: callbacks, hooks, the spider, its options and the run.
// They are in one file because each refers to the others. Only request.ts and response.ts refer back to this file.
import type { IncomingHttpHeaders } from 'node:http';
import type { Readable, Writable } from 'node:stream';
import type { SilklineError } from '../base/error.js';
import type { Log } from '../base/log.js';
import type { Stats } from '../base/stats.js';
import type { Attachment, Progress } from './attachment.js';
import type { ConnectionOptions } from './download-options.js';
import type { BrowserOptions, BrowserPage } from './render-options.js';
import type { CrawlRequest, RequestInit, RequestOptions } from './request.js';
import type { GROUP, RequestGroup } from './request-group.js';
import type { RequestData } from './request-init.js';
import type { CrawlResponse, RequestError } from './response.js';
import type { RunOptions } from './run-options.js';
import type { Session } from './session.js';

/** What a callback gives: nothing, an item, a request, or any number of them, at once or over time. */
// biome-ignore lint/suspicious/noConfusingVoidType: a callback with no return statement is valid
export type CallbackResult = void | undefined | null | object;

/** Turns a response into items and further requests. It may be async, a generator or both. */
export type Callback<Result = CallbackResult> = (response: CrawlResponse, run: Run) => Result;

/** Gets a request's failure, and may yield like any callback. */
export type ErrorCallback<Result = CallbackResult> = (error: RequestError, run: Run) => Result;

/** Runs once, when a group's last request is done, and may yield like any callback. */
export type GroupCallback<Result = CallbackResult> = (group: RequestGroup, run: Run) => Result;

/** Wraps a callback: `next` runs it, and gives its items and requests or throws its exception. */
export type CallbackMiddleware = (
  response: CrawlResponse,
  next: (response?: CrawlResponse) => AsyncIterable<object>,
  run: Run,
) => CallbackResult;

/** A callback's name, a callback, or the options of a request. */
export type CallbackOrInit<Fn extends Callback = Callback> = string | Fn | RequestInit<Fn>;

/** What is known of a response before its body. */
export interface ResponseHead {
  url: string;
  status: number;
  headers: IncomingHttpHeaders;
  /** The body's size on the network, where the server states it. */
  expectedLength: number | undefined;
  /** How many bytes of the body have arrived so far, after decompression. */
  received: number;
  request: CrawlRequest;
}

/** A hook stops a download with `deliver`, which passes on what has arrived, or `fail`, which goes to `onError`. */
// biome-ignore lint/suspicious/noConfusingVoidType: a hook that only watches returns nothing
export type HookVerdict = 'deliver' | 'fail' | undefined | void;

/** The options of the downloader that are functions. A single request may override them. */
export interface DownloadHooks {
  /** Sees an answer before any of its body is read. */
  onHeaders: ((head: ResponseHead) => HookVerdict | Promise<HookVerdict>) | undefined;
  /** Sees each piece of the body, decompressed. */
  onChunk: ((chunk: Buffer, head: ResponseHead) => HookVerdict | Promise<HookVerdict>) | undefined;
  /** Tries again, before any callback, when this returns `true` or a reason. */
  retryIf: ((response: CrawlResponse) => unknown) | undefined;
}

/** What only a single request can ask of the downloader. */
export interface DownloadInit {
  /**
   * Sends the body of a 2xx answer to the stream that this returns, with backpressure, instead of memory.
   * Each try calls it anew, after the stream of the failed try has been destroyed.
   */
  sink?: (head: ResponseHead) => Writable | Promise<Writable>;
  /** @internal Set from the hop on where a redirect chain has come back to a URL. */
  revisit?: true;
  /** @internal Set on the hops of a redirect chain once it has left its first origin. */
  crossedOrigin?: true;
  /** @internal Set on the requests of `signIn`, and on those that a browser makes for a page. */
  skipsLogin?: true;
  /** @internal The sign-in under which the request was sent. `mayRestart` means that its chain is safe to repeat. */
  signIn?: { isOutdated(): boolean; mayRestart: boolean };
  /** @internal Cancels a side request, which then rejects with the signal's reason. */
  cancel?: AbortSignal;
  /** @internal Called when the request has to wait for its host's limits. `wait` settles when that is over. */
  onHostWait?: (wait: Promise<unknown>) => void;
  /** @internal Set on a request that only asks whether its host is up. */
  probe?: true;
}

/** The rest of the chain. */
export type Next = (request: CrawlRequest) => Promise<CrawlResponse>;

/** A download policy: it may change the request, the response, or answer by itself. */
export type Middleware = (request: CrawlRequest, next: Next) => Promise<CrawlResponse>;

/** Every option, with its value in force. */
export interface Settings extends RunOptions, RequestOptions, ConnectionOptions, BrowserOptions {
  /** Download middleware of your own. */
  middleware: readonly Middleware[];
  /** Middleware around every callback that gets a response. */
  callbackMiddleware: readonly CallbackMiddleware[];
}

/** Options for a run or a spider. Times are milliseconds and sizes are bytes. */
export type Options = Partial<Settings>;

/** Options for a spider that has declared the type of its arguments. */
export interface OptionsWithArgs<Args extends object> extends Options {
  /**
   * The spider's arguments. Callbacks read them as `run.args`.
   * @default {}
   */
  args?: Partial<Args>;
}

/** What a group can be given. */
export interface GroupInit {
  data?: RequestData;
  /** Runs once, after the group's last request: a key of the spider's `callbacks`, or a function. */
  onDone: string | GroupCallback;
}

/** A group that has yet to be yielded. */
export interface NewGroup extends GroupInit {
  readonly [GROUP]: true;
  readonly members: readonly (CrawlRequest | NewGroup)[];
}

type StartEntry = string | URL | CrawlRequest | NewGroup;
export type StartEntries = StartEntry | Iterable<StartEntry> | AsyncIterable<StartEntry>;

/** Where a crawl begins: a URL, a request, any iterable of them, or a function that gives one of these. */
export type Start = StartEntries | ((run: Run) => StartEntries | Promise<StartEntries>);

/** What may stand in a spider's `stages`: whatever `pipeline` takes between two streams. */
export type Stage =
  | NodeJS.ReadWriteStream
  | NodeJS.WritableStream
  | { readable: object; writable: object }
  // biome-ignore lint/suspicious/noExplicitAny: the stage's author declares what it takes
  | ((items: AsyncIterable<any>) => AsyncIterable<unknown>);

/** Named callbacks. One that serves as an `onError` or an `onDone` declares its first parameter's type. */
export type Callbacks = Record<string, Callback | CallableFunction>;

/** How a spider signs in, and how it notices that its session has expired. */
export interface Login {
  /**
   * Signs in with `run.fetch`, whose requests belong to `session` and skip `isSignedOut`. It runs before the first
   * request of each session, and again whenever a response is signed out. Throw to stop the run with `LOGIN_FAILED`.
   */
  signIn(run: Run, session: string): unknown;
  /**
   * Whether a response shows that `session` is not signed in. It gets the last response of a redirect chain, before
   * `retryIf` and any callback, and may be async.
   *
   * @example (response) => response.status === 401 || response.url.includes('/login')
   */
  isSignedOut(response: CrawlResponse, session: string): unknown;
}

export interface Definition<Parse, Named, Recover> {
  name: string;
  start: Start;
  /**
   * The module that exports this spider. With `threads`, each thread loads it. The command line sets it for you.
   * @default undefined
   * @example import.meta.url
   */
  module?: string | URL;
  /** Requests to other hosts are dropped. Subdomains are included. */
  allowedDomains?: readonly string[];
  options?: Options;
  /** The streams that its items pass through, in order. */
  stages?: (run: Run) => readonly Stage[];
  /** The callback of requests that name none. */
  // The second type keeps a mistake under another key from causing an error here too.
  parse?: Callback<Parse> | Callback;
  callbacks?: Named & Callbacks;
  /** Gets the failures of requests that name no `onError`. */
  onError?: ErrorCallback<Recover> | ErrorCallback;
  /**
   * Signs in before the first request, and again when the session expires.
   * @default undefined
   */
  login?: Login;
  /**
   * Functions that get Playwright's `Page`. The action `{ script: 'name' }` of `render` runs one.
   * @default {}
   * @example { hover: (page) => page.hover('nav .menu') }
   */
  pageScripts?: Record<string, (page: BrowserPage, request: CrawlRequest) => unknown>;
  /** Runs before the first request. */
  open?: (run: Run) => unknown;
  /** Runs after the last item, however the run ends. */
  close?: (reason: string, run: Run) => unknown;
}

export declare const ITEM: unique symbol;
declare const ARGS: unique symbol;

/** What to crawl and what to take from it. `Item` is the type of its items. */
export interface Spider<Item = unknown, Args = Settings['args']>
  extends Definition<CallbackResult, Callbacks, CallbackResult> {
  /** Carries the type only. */
  readonly [ITEM]?: Item;
  /** Carries the type only. */
  readonly [ARGS]?: Args;
}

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
  /** The run has closed. */
  close: [reason: string];
}

/** One crawl: its source, and what its stages and callbacks share. */
export interface Run<Args = Settings['args']> {
  /** The requests that can start now. Followed requests come back here. */
  readonly source: Readable;
  readonly spider: Spider;
  /** Every option in force. */
  readonly options: Readonly<Settings>;
  /** The spider's arguments: `-a name=value`, or the `args` option. */
  readonly args: Args;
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
}
