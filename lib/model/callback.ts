import type { RequestGroup } from './group.js';
import type { RequestError } from './outcomes.js';
import type { CrawlResponse } from './response.js';
import type { Run } from './run.js';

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
