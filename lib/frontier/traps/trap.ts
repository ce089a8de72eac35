import type { RunOptions, Trap } from '../../model/run-options.js';

/** `trap`: the link is dropped. `doubtful`: it is followed, with a warning that contains this advice. */
export type Verdict = 'trap' | { doubtful: string } | undefined;

/** Judges one link of a page. */
export type LinkCheck = (link: string) => Verdict;

/**
 * Recognises one kind of trap. A single URL proves little, so a rule judges the step from a page to its link. It gets
 * the page's URL first, and returns nothing if no link of that page can be a trap. Most pages cost no more than that.
 */
export type TrapRule = (page: string) => LinkCheck | undefined;

export function dropsTrap({ allowTraps }: Pick<RunOptions, 'allowTraps'>, trap: Trap): boolean {
  return typeof allowTraps === 'boolean' ? !allowTraps : !allowTraps.includes(trap);
}
