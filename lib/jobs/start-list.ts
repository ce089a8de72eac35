import type { Spider } from '../model/callback.js';

/** The list of URLs that a spider's `start` reads. A job stores it, so its keys must not change. */
export interface StartList {
  name: string;
  /** A hash of the content. Absent for a pipe, which cannot be read twice. */
  hash?: string;
}

/** Under this key, the `start` function of `--start` has a function that describes its list. */
const START_LIST: unique symbol = Symbol.for('silkline.startList');

export async function startListOf({ start }: Spider): Promise<StartList | undefined> {
  return (start as { [START_LIST]?: () => Promise<StartList> } | undefined)?.[START_LIST]?.();
}

export function isSameList(list: StartList, recorded: StartList | undefined): boolean {
  return list.hash !== undefined && list.hash === recorded?.hash;
}

/** The warning for a job that gets another list before it has read the earlier one to its end. */
export function unreadListWarning(list: StartList, recorded: StartList): string {
  return `The job had not read all of its earlier start list, ${recorded.name}, and now reads ${list.name}, which may differ. Unread URLs that only the earlier list has are not crawled unless you give that list again.`;
}
