import type { Table } from '../../contracts/job.js';
import type { Connection } from './connection.js';
import type { GroupRoot } from './group-roots.js';

/** The lease on reading `start`. One worker holds it at a time, and another takes it over when it expires. */
export class StartLease {
  /** Whether this worker is reading `start` and has not reached its end. */
  reading = false;
  openGroups = 0;
  readonly #connection: Connection;
  readonly #onChange: () => void;
  readonly #marks: Map<string, unknown> = new Map();
  #resolveAcquire: ((acquired: boolean) => void) | undefined;
  #holding = false;
  #read = false;
  #stopped = false;
  /** Since when Redis has reported `start` as unread, after it had reported it as read. */
  #endLostAt: number | undefined;
  #newestRoot: GroupRoot | undefined;
  #doneGroups: string[] = [];

  constructor(connection: Connection, onChange: () => void) {
    this.#connection = connection;
    this.#onChange = onChange;
  }

  /**
   * The run's table of the groups of `start`. `has` is true for groups that an earlier reader completed. The run must
   * call `set` right after it opens a group, because the mark becomes the owner of the newest root.
   */
  readonly table: Table<unknown> = Object.assign(new Map<string, unknown>(), {
    has: (mark: string) => this.#marks.has(mark),
    set: (mark: string) => {
      if (this.#newestRoot) this.#newestRoot.owner = mark;
    },
  });

  /** Whether a commit would record the end of `start`. */
  get ending(): boolean {
    return this.#holding && !this.reading && this.openGroups === 0;
  }

  get uncommitted(): boolean {
    return this.#doneGroups.length > 0;
  }

  /** Resolves true when this worker gets the lease, or false when `start` has been read to its end. */
  acquire(): Promise<boolean> {
    if (this.#read || this.#stopped) return Promise.resolve(false);
    return new Promise((resolve) => {
      this.#resolveAcquire = resolve;
      this.renew().catch(this.#connection.fail);
    });
  }

  /** Renews the lease, or tries to get it. A reader that has lost it continues: at worst it adds duplicates. */
  async renew(): Promise<void> {
    if (!this.#holding && !this.#resolveAcquire) return;
    const connection = this.#connection;
    const acquired = await connection.script('leaseStart', connection.worker, connection.address.lease);
    if (!acquired || !this.#resolveAcquire) return;
    for (const mark of await connection.call((client) => client.smembers(`${connection.prefix}marks`))) {
      this.#marks.set(mark, true);
    }
    if (this.#resolveAcquire === undefined) return;
    this.#holding = true;
    this.reading = true;
    this.#finishAcquire(true);
  }

  /** Receives, from each poll, whether Redis has `start` marked as read. */
  observe(read: boolean): void {
    this.#read ||= read;
    this.#endLostAt = this.#read && !read ? (this.#endLostAt ?? performance.now()) : undefined;
    // A crashed Redis can lose the end of `start`. The reader replays that write, unless it has already left.
    const waited = performance.now() - (this.#endLostAt ?? Infinity);
    if (waited > this.#connection.address.lease * 2) throw this.#connection.lost(false);
    if (read) this.#finishAcquire(false);
  }

  /** Creates the root for a group that `start` has yielded. */
  createRoot(): GroupRoot {
    const root: GroupRoot = {
      owner: 'start',
      pending: 0,
      onDone: () => {
        this.openGroups--;
        this.#doneGroups.push(root.owner);
        this.#onChange();
      },
    };
    this.openGroups++;
    this.#newestRoot = root;
    return root;
  }

  end(): void {
    this.reading = false;
    this.#onChange();
  }

  /** Takes the changes so far, and returns a function that writes them to Redis. */
  snapshot(): () => Promise<void> {
    const connection = this.#connection;
    const { ending } = this;
    const marks = this.#doneGroups.splice(0);
    if (ending) this.#holding = false;
    return async () => {
      if (ending)
        await connection.write<unknown>(1, (sequence) =>
          connection.runOn(connection.client, 'endStart', [connection.worker, sequence]),
        );
      else if (marks.length > 0)
        await connection.call((client) => client.sadd(`${connection.prefix}marks`, marks));
    };
  }

  /** Stops waiting for the lease. A held lease is kept until the worker leaves, since its groups may still be open. */
  stop(): void {
    this.#stopped = true;
    this.#resolveAcquire = undefined;
  }

  #finishAcquire(acquired: boolean): void {
    this.#resolveAcquire?.(acquired);
    this.#resolveAcquire = undefined;
  }
}
