import { randomUUID } from 'node:crypto';
import type { Log } from '../base/log.js';
import type { EventBus } from '../contracts/events.js';
import type { JobRef, Table } from '../contracts/job.js';
import type { GroupCallback, NewGroup, Spider } from '../model/callback.js';
import type { Lineage } from '../model/lineage.js';
import type { Outcome } from '../model/outcomes.js';
import type { CrawlRequest } from '../model/request.js';
import type { RequestGroup } from '../model/request-group.js';
import type { RequestData } from '../model/request-init.js';
import { findCallback } from '../model/spider.js';

/** An open group, as a job stores it. */
export interface GroupRecord {
  id: string;
  data: RequestData;
  onDone: string | GroupCallback;
  /** For what `onDone` yields. Its `group` is the parent group. */
  lineage: Lineage;
  session: string | undefined;
  /** Its requests and inner groups that are not done. */
  pending: number;
  succeeded: number;
  failed: number;
  dropped: number;
}

interface Parts {
  readonly spider: Spider;
  readonly log: Log;
  readonly events: EventBus;
  readonly jobRef: JobRef;
}

/** Counts each group's requests, and says when the last is done. */
export class Groups {
  #finishing = 0;
  #onDone: (record: GroupRecord) => void = () => {};
  readonly #open: Map<string | undefined, GroupRecord> = new Map();
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** How many groups have an `onDone` that is due or running. */
  get finishing(): number {
    return this.#finishing;
  }

  /** Sets the function that runs a group's `onDone`. It must call `close` afterwards. */
  whenDone(onDone: (record: GroupRecord) => void): void {
    this.#onDone = onDone;
  }

  restore(): void {
    for (const [id, record] of this.#table.entries()) this.#open.set(id, record);
    for (const record of this.#open.values()) this.#checkDue(record);
  }

  /** Opens a group with `pending` at 1, so that it cannot end while its requests are being added. Call `leave` then. */
  open(
    { data = {}, onDone }: NewGroup,
    lineage: Lineage,
    session: string | undefined,
    origin?: CrawlRequest | string,
  ): string {
    findCallback(this.#parts.spider, onDone);
    this.#parts.jobRef.current.checkStorable(onDone, "a group's onDone");
    this.#parts.jobRef.current.checkStorable(data, "a group's data");
    const id = randomUUID();
    this.#open.set(id, {
      id,
      data,
      onDone,
      lineage,
      session,
      pending: 0,
      succeeded: 0,
      failed: 0,
      dropped: 0,
    });
    this.#parts.jobRef.current.groupOpened?.(id, lineage.group, origin);
    this.#enter(lineage.group);
    this.#enter(id);
    return id;
  }

  /** A request is on its way into the frontier. */
  admit(request: CrawlRequest): void {
    this.#enter(request.lineage?.group);
    this.#parts.events.emit('admit', request);
  }

  /** An admitted request has ended. */
  settle(request: CrawlRequest, outcome: Outcome | undefined): void {
    this.#parts.events.emit('settle', request, outcome);
    this.leave(request.lineage?.group, outcome);
  }

  #enter(id: string | undefined): void {
    const record = id === undefined ? undefined : this.#open.get(id);
    if (!record) return;
    record.pending++;
    this.#table.set(record.id, record);
  }

  /** Lowers the group's `pending`. Without an outcome, no other counter changes. */
  leave(id: string | undefined, outcome?: Outcome): void {
    const record = id === undefined ? undefined : this.#open.get(id);
    if (!record) return;
    if (outcome === 'succeeded' || outcome === 'dropped') record[outcome]++;
    else if (typeof outcome === 'object') record.failed++;
    record.pending--;
    // A callback can change the data of every group above its own.
    for (let each: GroupRecord | undefined = record; each; each = this.#open.get(each.lineage.group)) {
      this.#table.set(each.id, each);
    }
    this.#checkDue(record);
  }

  /** With `heldBack`, the job keeps the group for a retry of its failed requests. */
  close(record: GroupRecord, heldBack = false): void {
    this.#open.delete(record.id);
    this.#table.delete(record.id);
    this.leave(record.lineage.group);
    this.#finishing--;
    this.#parts.jobRef.current.groupClosed?.(record.id, heldBack ? record : undefined);
  }

  /** A stopped run without a job has nowhere to keep what its open groups have collected. */
  warnOfOpen(): void {
    const { size } = this.#open;
    if (size === 0 || this.#parts.jobRef.current.durable) return;
    const groups = size === 1 ? '1 group' : `${size} groups`;
    this.#parts.log.warn(
      `The crawl stopped before the end of ${groups}, so onDone was not called. Use a job to resume unfinished groups.`,
    );
  }

  /** The group as callbacks see it. */
  view(id: string | undefined): RequestGroup | undefined {
    const record = id === undefined ? undefined : this.#open.get(id);
    if (!record) return undefined;
    const { succeeded, failed, dropped } = record;
    return {
      get data(): RequestData {
        return record.data;
      },
      set data(data: RequestData) {
        record.data = data;
      },
      succeeded,
      failed,
      dropped,
      parent: this.view(record.lineage.group),
    };
  }

  get #table(): Table<GroupRecord> {
    return this.#parts.jobRef.current.table('groups');
  }

  #checkDue(record: GroupRecord): void {
    if (record.pending > 0) return;
    this.#finishing++;
    this.#onDone(record);
  }
}
