import { Heap } from '../base/heap.js';
import type { HostLimits } from '../model/host-limits.js';

interface Place {
  host: string;
  priority: number;
  turn: number;
  /** Out of the heap until the host's limits say that it may be able to start. */
  parked: boolean;
}

/** Chooses the next host: the highest priority among those that can start, and equals in turn. */
export class HostRotation {
  readonly #places: Map<string, Place> = new Map();
  readonly #ready: Heap<Place> = new Heap((a, b) =>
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
    const known = this.#places.get(host);
    if (known && known.priority >= priority) return;
    if (known?.parked) {
      known.priority = priority;
      return;
    }
    const place = { host, priority, turn: this.#turns++, parked: false };
    this.#places.set(host, place);
    this.#unpark(place);
  }

  /** Takes a host out of the rotation. Offer it again if it has more. */
  next(): string | undefined {
    for (let place = this.#ready.pop(); place; place = this.#ready.pop()) {
      if (this.#places.get(place.host) !== place) continue;
      place.parked = true;
      if (this.#limits.canStart(place.host, this.#unpark.bind(this, place))) {
        this.#places.delete(place.host);
        return place.host;
      }
    }
    return undefined;
  }

  #unpark(place: Place): void {
    place.parked = false;
    this.#ready.push(place);
    this.#wake();
  }
}
