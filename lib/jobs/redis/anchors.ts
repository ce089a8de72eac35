import type { Fingerprint } from '../../model/fingerprint.js';

/**
 * What would yield a group again if this worker died: a leased request, or an entry of `start`. A group's counts
 * live in one worker, so its anchor is acknowledged only after the last group that hangs on it has closed.
 */
export interface Anchor {
  /** The same at each delivery. It owns the claims of the groups' requests. */
  owner: string;
  /** Its open groups, and one more until its own callback is done. */
  pending: number;
  keys?: Set<Fingerprint>;
  settle(): void;
}

/** Ties the open groups to their anchors. */
export class Anchors {
  readonly #groups: Map<string | undefined, Anchor> = new Map();

  get size(): number {
    return this.#groups.size;
  }

  of(group: string | undefined): Anchor | undefined {
    return this.#groups.get(group);
  }

  tie(group: string, anchor: Anchor): void {
    anchor.pending++;
    this.#groups.set(group, anchor);
  }

  untie(group: string): void {
    const anchor = this.#groups.get(group);
    this.#groups.delete(group);
    if (anchor) this.letGo(anchor);
  }

  letGo(anchor: Anchor): void {
    if (--anchor.pending === 0) anchor.settle();
  }
}
