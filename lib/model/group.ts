import { checkOptions, describe, is } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import type { GroupInit, NewGroup } from './callback.js';
import { CrawlRequest } from './request.js';
import { GROUP } from './request-group.js';

export function isNewGroup(value: unknown): value is NewGroup {
  return typeof value === 'object' && value !== null && GROUP in value;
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
  return { [GROUP]: true, members: members as NewGroup['members'], data: init.data, onDone: init.onDone };
}
