import { Heap } from '../base/heap.js';
import type { HostLimits } from '../contracts/host-limits.js';

interface Entry {
  host: string;
  priority: number;
  /** Among equal priorities, the lowest goes first. */
  turn: number;
  /** Out of the heap until the host's limits say that it may be able to start. */
  blocked: boolean;
}

/** Chooses the next host: the highest priority among those that can start, and equals in turn. */
export class HostRotation {
  readonly #entries: Map<string, Entry> = new Map();
  readonly #ready: Heap<Entry> = new Heap((a, b) =>
    a.priority === b.priority ? a.turn < b.turn : a.priority > b.priority,
  );
  readonly #limits: Pick<HostLimits, 'canStart'>;
  readonly #wake: () => void;
  #turns = 0;

  constructor(limits: Pick<HostLimits, 'canStart'>, wake: () => void) {
    this.#limits = limits;
    this.#wake = wake;
  }

  /** Says that `host` has a request of this priority waiting. */
  offer(host: string, priority: number): void {
    const known = this.#entries.get(host);
    if (known && known.priority >= priority) return;
    if (known?.blocked) {
      known.priority = priority;
      return;
    }
    const entry = { host, priority, turn: this.#turns++, blocked: false };
    this.#entries.set(host, entry);
    this.#makeReady(entry);
  }

  /** Takes a host out of the rotation. Offer it again if it has more. */
  next(): string | undefined {
    for (let entry = this.#ready.pop(); entry; entry = this.#ready.pop()) {
      // An entry that was replaced by one of a higher priority stays in the heap, and is skipped here.
      if (this.#entries.get(entry.host) !== entry) continue;
      entry.blocked = true;
      if (this.#limits.canStart(entry.host, this.#makeReady.bind(this, entry))) {
        this.#entries.delete(entry.host);
        return entry.host;
      }
    }
    return undefined;
  }

  #makeReady(entry: Entry): void {
    entry.blocked = false;
    this.#ready.push(entry);
    this.#wake();
  }
}
