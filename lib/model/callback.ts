// The types of a spider's code and of what that code is given: callbacks, hooks, the spider, its options and the run.
// They are in one file because each refers to the others. Only request.ts and response.ts refer back to this file.

import type { IncomingHttpHeaders } from 'node:http';
import type { Readable, Writable } from 'node:stream';
import type { SilklineError } from '../base/error.js';
import type { Log } from '../base/log.js';
import type { Stats } from '../base/stats.js';
import type { Attachment, Progress } from './attachment.js';
import type { ConnectionOptions } from './connection-options.js';
import type { DownloadMarks } from './download-marks.js';
import type { BrowserOptions, BrowserPage } from './render-options.js';
import type { CrawlRequest, RequestInit, RequestOptions } from './request.js';
import type { GROUP, RequestGroup } from './request-group.js';
import type { RequestData } from './request-init.js';
import type { CrawlResponse, RequestError } from './response.js';
import type { RunOptions } from './run-options.js';
import type { Session } from './session.js';
import type { Stage } from './stage.js';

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
  /** The URL that the response comes from. */
  url: string;
  /** The HTTP status. */
  status: number;
  /** The response's headers, with names in lower case. */
  headers: IncomingHttpHeaders;
  /** The body's size on the network, where the server states it. */
  expectedLength: number | undefined;
  /** How many bytes of the body have arrived so far, after decompression. */
  received: number;
  /** The request that is being answered. */
  request: CrawlRequest;
}

/** A hook stops a download with `deliver`, which passes on what has arrived, or `fail`, which goes to `onError`. */
// biome-ignore lint/suspicious/noConfusingVoidType: a hook that only watches returns nothing
export type HookVerdict = 'deliver' | 'fail' | undefined | void;

/** The options of the downloader that are functions. A single request may override them. */
export interface DownloadHooks {
  /**
   * Gets a response before its body is read. It can stop the download by returning `'deliver'` or `'fail'`.
   * @default undefined
   */
  onHeaders: ((head: ResponseHead) => HookVerdict | Promise<HookVerdict>) | undefined;
  /**
   * Gets each piece of the body, decompressed. It can stop the download by returning `'deliver'` or `'fail'`.
   * @default undefined
   */
  onChunk: ((chunk: Buffer, head: ResponseHead) => HookVerdict | Promise<HookVerdict>) | undefined;
  /**
   * Gets each response before its callback does. If it returns `true` or a reason, the request is retried.
   * @default undefined
   */
  retryIf: ((response: CrawlResponse) => unknown) | undefined;
}

/** What only a single request can ask of the downloader. */
export interface DownloadInit extends DownloadMarks {
  /**
   * Streams the body of a 2xx response to the stream that this returns, with backpressure, and not into memory. It
   * is called again for each retry, after the stream of the failed try has been destroyed.
   * @default undefined
   */
  sink?: (head: ResponseHead) => Writable | Promise<Writable>;
}

/** Passes a request to the rest of the middleware chain, and gives its response. */
export type Next = (request: CrawlRequest) => Promise<CrawlResponse>;

/** A download policy: it may change the request, the response, or answer by itself. */
export type Middleware = (request: CrawlRequest, next: Next) => Promise<CrawlResponse>;

/** Every option, with the value that the run uses. */
export interface Settings extends RunOptions, RequestOptions, ConnectionOptions, BrowserOptions {
  /**
   * Functions that wrap every download. Each can change the request or the response, or answer by itself.
   * @default []
   */
  middleware: readonly Middleware[];
  /**
   * Functions that wrap every callback that gets a response. The first is the outermost.
   * @default []
   */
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
  /**
   * A value that the group's callbacks share as `response.group.data`, and that `onDone` gets.
   * @default {}
   */
  data?: RequestData;
  /** Runs once, after the group's last request: a key of the spider's `callbacks`, or a function. */
  onDone: string | GroupCallback;
}

/** A group that has yet to be yielded. */
export interface NewGroup extends GroupInit {
  readonly [GROUP]: true;
  /** The requests and groups that it starts with. */
  readonly members: readonly (CrawlRequest | NewGroup)[];
}

type StartEntry = string | URL | CrawlRequest | NewGroup;
export type StartEntries = StartEntry | Iterable<StartEntry> | AsyncIterable<StartEntry>;

/** Where a crawl begins: a URL, a request, any iterable of them, or a function that gives one of these. */
export type Start = StartEntries | ((run: Run) => StartEntries | Promise<StartEntries>);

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
  /** The spider's name. The command line, jobs and the JSON log use it. */
  name: string;
  /** Where the crawl begins: a URL, a request, an iterable of them, or a function that returns one of these. */
  start: Start;
  /**
   * The module that exports this spider. With `threads`, each thread loads it. The command line sets it for you.
   * @default undefined
   * @example import.meta.url
   */
  module?: string | URL;
  /**
   * The hosts that the crawl may visit, with their subdomains. Requests to other hosts are dropped.
   * @default all hosts
   */
  allowedDomains?: readonly string[];
  /**
   * Options for every run of this spider. The options that are given to `crawl()` override them.
   * @default {}
   */
  options?: Options;
  /**
   * Returns the streams that the items pass through, in order. For a function of one item, use `mapItems`.
   * @default undefined
   */
  stages?: (run: Run) => readonly Stage[];
  /**
   * Handles the responses to requests that name no callback.
   * @default undefined
   */
  // The second type keeps a mistake under another key from causing an error here too.
  parse?: Callback<Parse> | Callback;
  /**
   * The callbacks that a request can name, as in `response.follow(url, 'detail')`.
   * @default {}
   */
  callbacks?: Named & Callbacks;
  /**
   * Handles the failures of requests that have no `onError` of their own.
   * @default undefined
   */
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
  /**
   * Runs before the first request.
   * @default undefined
   */
  open?: (run: Run) => unknown;
  /**
   * Runs after the last item, however the run ends.
   * @default undefined
   */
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
  /** The response to a request from the source has arrived. */
  response: [response: CrawlResponse];
  /** A callback has yielded an item. A group's `onDone` has no response. */
  item: [item: object, response: CrawlResponse | undefined];
  /** A request will be tried again. */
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
  /** The spider that is being run. */
  readonly spider: Spider;
  /** Every option, with the value that this run uses. */
  readonly options: Readonly<Settings>;
  /** The spider's arguments: `-a name=value`, or the `args` option. */
  readonly args: Args;
  /** Writes to the run's log, as in `run.log.info('Signed in')`. */
  readonly log: Log;
  /** An object for your own values. A job stores it, and restores it when the crawl is resumed. */
  // biome-ignore lint/suspicious/noExplicitAny: its owner knows what is in it
  readonly state: Record<string, any>;
  /** The run's figures so far. */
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
  /** How much work is queued and under way at this moment. */
  progress(): Progress;
}
