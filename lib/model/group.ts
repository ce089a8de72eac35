import { checkOptions, describe, is } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import type { GroupCallback } from './callback.js';
import { CrawlRequest } from './request.js';
import type { RequestData } from './request-init.js';

const BRAND: unique symbol = Symbol.for('silkline.group');

/** A running group, as `response.group` and as the argument of its `onDone`. */
export interface RequestGroup {
  /** Shared by all of its callbacks, which may change it. */
  data: RequestData;
  readonly succeeded: number;
  readonly failed: number;
  /** Requests that were left out, duplicates among them. */
  readonly dropped: number;
  /** The group that this one lies in. */
  readonly parent: RequestGroup | undefined;
}

/** What a group can be given. */
export interface GroupInit {
  data?: RequestData;
  /** Runs once, after the group's last request: a key of the spider's `callbacks`, or a function. */
  onDone: string | GroupCallback;
}

/** A group that has yet to be yielded. */
export interface NewGroup extends GroupInit {
  readonly [BRAND]: true;
  readonly members: readonly (CrawlRequest | NewGroup)[];
}

export function isNewGroup(value: unknown): value is NewGroup {
  return typeof value === 'object' && value !== null && BRAND in value;
}

/** Ties requests, and those that their callbacks yield, into a group. Yield it as you would a request. */
export function group(requests: CrawlRequest | Iterable<CrawlRequest | NewGroup>, init: GroupInit): NewGroup {
  checkOptions('group()', init, { data: is.anything, onDone: is.either(is.name, is.function) });
  if (!init?.onDone) throw new SilklineError('INVALID_OPTION', 'group() needs the option "onDone".');
  const members: unknown[] = Symbol.iterator in Object(requests) ? [...(requests as [])] : [requests];
  for (const member of members) {
    if (member instanceof CrawlRequest) member.used = true;
    else if (!isNewGroup(member)) {
      const message = `group() takes requests, but got ${describe(member)}. Use response.follow() or request().`;
      throw new SilklineError('INVALID_OUTPUT', message);
    }
  }
  return { [BRAND]: true, members: members as NewGroup['members'], data: init.data, onDone: init.onDone };
}
