import type { RequestData } from './request-init.js';

/** Marks what `group()` returns. It is registered, so that two copies of the package agree. */
export const GROUP: unique symbol = Symbol.for('silkline.group');

/** A running group, as `response.group` and as the argument of its `onDone`. */
export interface RequestGroup {
  /** Shared by all of its callbacks, which may change it. */
  data: RequestData;
  /** How many of its requests have succeeded. */
  readonly succeeded: number;
  /** How many of its requests have failed. */
  readonly failed: number;
  /** Requests that were left out, duplicates among them. */
  readonly dropped: number;
  /** The group that contains this one, if any. */
  readonly parent: RequestGroup | undefined;
}
