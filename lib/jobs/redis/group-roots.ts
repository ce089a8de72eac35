import type { Fingerprint } from '../../model/fingerprint.js';
import type { StoredFailure } from './failures.js';

/**
 * The leased request, or the entry of `start`, that a group came from. A group's counts exist only in one worker's
 * memory. So the root is acknowledged only after all its groups have closed. If the worker dies earlier, another worker
 * gets the root and runs the groups again.
 */
export interface GroupRoot {
  /** The id under which the groups' requests claim their fingerprints. It is the same at each delivery. */
  owner: string;
  /** The number of open groups, plus one while the root's own callback has not finished. */
  pending: number;
  /** The fingerprints that its groups have requested during this delivery. */
  keys?: Set<Fingerprint>;
  /** The failed requests of its groups, by id. They wait here because another delivery may not have them. */
  failures?: Map<string, StoredFailure>;
  /** Called when `pending` reaches zero. */
  onDone(): void;
}

/** Maps each open group to its root. */
export class GroupRoots {
  readonly #groups: Map<string | undefined, GroupRoot> = new Map();
  readonly #recordFailure: (id: string, failed: StoredFailure) => void;

  constructor(recordFailure: (id: string, failed: StoredFailure) => void) {
    this.#recordFailure = recordFailure;
  }

  get size(): number {
    return this.#groups.size;
  }

  of(group: string | undefined): GroupRoot | undefined {
    return this.#groups.get(group);
  }

  attach(group: string, root: GroupRoot): void {
    root.pending++;
    this.#groups.set(group, root);
  }

  detach(group: string): void {
    const root = this.#groups.get(group);
    this.#groups.delete(group);
    if (root) this.release(root);
  }

  release(root: GroupRoot): void {
    if (--root.pending > 0) return;
    for (const [id, failed] of root.failures ?? []) this.#recordFailure(id, failed);
    root.onDone();
  }
}
