import { setImmediate } from 'node:timers/promises';
import { RecentMap } from '../../base/recent-map.js';
import type { DepthStore, PageLinks, ShorterPathListener } from '../../contracts/depths.js';
import type { Fingerprint } from '../../model/fingerprint.js';
import type { JobContext } from '../context.js';
import { restoreLinks, storeLinks } from '../stored-links.js';
import type { Connection } from './connection.js';
import { idOf } from './layout.js';
import type { Outbox } from './outbox.js';

/** Kept small, because Redis serves no other worker during a batch. */
const BATCH = 256;
const CACHE_SIZE = 100_000;

/** An argument of the script `updateDepths`. */
type Step = [id: string, depth: number, links?: string];

/** The depths that workers share. Changes are sent in rounds, and a round ends when all that follows from it is in Redis. */
export class RedisDepths implements DepthStore {
  onShorterPath: ShorterPathListener = (page) => page;
  readonly #context: JobContext;
  readonly #connection: Connection;
  readonly #outbox: Outbox;
  /** The least depths that this worker has sent. */
  readonly #sent: RecentMap<number> = new RecentMap(CACHE_SIZE);
  /** Where new steps go: the next round, or the current one while it follows links again. */
  #steps: Step[] | undefined;
  /** A failed round stays here. Every later `flush` then rejects, so no commit acknowledges the pages behind it. */
  #lastRound: Promise<void> = Promise.resolve();

  constructor(context: JobContext, connection: Connection, outbox: Outbox) {
    this.#context = context;
    this.#connection = connection;
    this.#outbox = outbox;
  }

  depthOf(key: Fingerprint): number | undefined {
    return this.#sent.get(key);
  }

  /** A worker does not know what the others still have to do. */
  isFinal(depth: number): boolean {
    return depth === 0;
  }

  reach(key: Fingerprint, depth: number): void {
    // No page is deeper than `maxDepth`, so a path of that length is never the shorter one.
    if (depth >= (this.#sent.get(key) ?? this.#context.options.maxDepth)) return;
    this.#sent.set(key, depth);
    this.#add([idOf(key), depth]);
  }

  save(key: Fingerprint, page: PageLinks): void {
    this.#add([idOf(key), page.depth, storeLinks(this.#context.spider, page)]);
  }

  settle(): void {}

  endStart(): void {}

  /** Resolves when all changes so far are in Redis, with the requests that they have led to. */
  flush(): Promise<void> {
    return this.#lastRound;
  }

  #add(step: Step): void {
    if (this.#steps) {
      this.#steps.push(step);
      return;
    }
    const steps = [step];
    this.#steps = steps;
    this.#lastRound = this.#lastRound.then(async () => {
      await setImmediate();
      this.#steps = undefined;
      await this.#runRound(steps);
    });
    this.#lastRound.catch(this.#connection.fail);
  }

  async #runRound(steps: Step[]): Promise<void> {
    while (steps.length > 0) {
      const updated = new Map<string, Step>();
      while (steps.length > 0) {
        const batch = steps.splice(0, BATCH);
        const outdated = await this.#connection.script<[number, number, string][]>(
          'updateDepths',
          JSON.stringify(batch),
        );
        for (const [number, depth, links] of outdated) {
          const [id] = batch[number - 1] as Step;
          if (depth < (updated.get(id)?.[1] ?? Infinity))
            updated.set(id, [id, depth, this.#followAgain(links, depth, steps)]);
        }
      }
      if (updated.size === 0) return;
      // Save the updated links last. If this worker dies before that, another one follows the old ones again.
      await this.#outbox.flush();
      for (const step of updated.values()) steps.push(step);
    }
  }

  /** Returns the updated links. The steps that this causes are added to `steps`. */
  #followAgain(links: string, depth: number, steps: Step[]): string {
    const nextRound = this.#steps;
    this.#steps = steps;
    try {
      return storeLinks(this.#context.spider, this.onShorterPath(restoreLinks(links), depth));
    } finally {
      this.#steps = nextRound;
    }
  }
}
