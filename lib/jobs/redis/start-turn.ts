import type { Table } from '../../contracts/job.js';
import type { Anchor } from './anchors.js';
import type { Connection } from './connection.js';

/** The turn to read `start`: a lease that one worker holds, and that the next takes over when it runs out. */
export class StartTurn {
  /** Whether this worker reads `start` and has not come to its end. */
  reading = false;
  openGroups = 0;
  readonly #connection: Connection;
  readonly #changed: () => void;
  readonly #marks: Map<string, unknown> = new Map();
  #answer: ((ours: boolean) => void) | undefined;
  #holding = false;
  #read = false;
  #over = false;
  #forgottenAt: number | undefined;
  #latest: Anchor | undefined;
  #doneGroups: string[] = [];

  constructor(connection: Connection, changed: () => void) {
    this.#connection = connection;
    this.#changed = changed;
  }

  /** The groups of `start` that have been opened. A mark is set right after its group, and becomes its owner. */
  readonly table: Table<unknown> = Object.assign(new Map<string, unknown>(), {
    has: (mark: string) => this.#marks.has(mark),
    set: (mark: string) => {
      if (this.#latest) this.#latest.owner = mark;
    },
  });

  /** Whether a commit would record the end of `start`. */
  get ending(): boolean {
    return this.#holding && !this.reading && this.openGroups === 0;
  }

  get uncommitted(): boolean {
    return this.#doneGroups.length > 0;
  }

  ask(): Promise<boolean> {
    if (this.#read || this.#over) return Promise.resolve(false);
    return new Promise((resolve) => {
      this.#answer = resolve;
      this.renew().catch(this.#connection.fail);
    });
  }

  /** Keeps the turn, or tries to get it. A reader that lost it reads on: its entries are duplicates at worst. */
  async renew(): Promise<void> {
    if (!this.#holding && !this.#answer) return;
    const connection = this.#connection;
    const ours = await connection.script('startTurn', connection.worker, connection.address.lease);
    if (!ours || !this.#answer) return;
    for (const mark of await connection.call((client) => client.smembers(`${connection.prefix}marks`))) {
      this.#marks.set(mark, true);
    }
    if (this.#answer === undefined) return;
    this.#holding = true;
    this.reading = true;
    this.#tell(true);
  }

  /** Takes what Redis says about `start`. */
  observe(read: boolean): void {
    this.#read ||= read;
    this.#forgottenAt = this.#read && !read ? (this.#forgottenAt ?? performance.now()) : undefined;
    // Redis may have forgotten the end of `start`. Its reader says it again, unless that has left by now.
    const waited = performance.now() - (this.#forgottenAt ?? Infinity);
    if (waited > this.#connection.address.lease * 2) throw this.#connection.lost(false);
    if (read) this.#tell(false);
  }

  anchor(): Anchor {
    const anchor: Anchor = {
      owner: 'start',
      pending: 0,
      settle: () => {
        this.openGroups--;
        this.#doneGroups.push(anchor.owner);
        this.#changed();
      },
    };
    this.openGroups++;
    this.#latest = anchor;
    return anchor;
  }

  end(): void {
    this.reading = false;
    this.#changed();
  }

  /** Takes the changes so far, and returns what writes them. */
  snapshot(): () => Promise<void> {
    const connection = this.#connection;
    const { ending } = this;
    const marks = this.#doneGroups.splice(0);
    if (ending) this.#holding = false;
    return async () => {
      if (ending)
        await connection.write<unknown>(1, (number) =>
          connection.runOn(connection.client, 'endStart', [connection.worker, number]),
        );
      else if (marks.length > 0)
        await connection.call((client) => client.sadd(`${connection.prefix}marks`, marks));
    };
  }

  /** Asks no more. The turn is kept until the worker leaves, since the groups of `start` may still be at work. */
  stop(): void {
    this.#over = true;
    this.#answer = undefined;
  }

  #tell(ours: boolean): void {
    this.#answer?.(ours);
    this.#answer = undefined;
  }
}
