import { randomUUID } from 'node:crypto';
import type { GroupCallback } from '../model/callback.js';
import type { NewGroup, RequestGroup } from '../model/group.js';
import type { Table } from '../model/job.js';
import type { Outcome } from '../model/ledger.js';
import type { CrawlRequest, Lineage } from '../model/request.js';
import type { RequestData } from '../model/request-init.js';
import type { Run } from '../model/run.js';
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

/** Counts each group's requests, and says when the last is done. */
export class Groups {
  /** Groups whose `onDone` is due or running. */
  finishing = 0;
  /** Runs a group's `onDone`, and then calls `close`. */
  onDue: (record: GroupRecord) => void = () => {};
  readonly #open: Map<string | undefined, GroupRecord> = new Map();
  readonly #run: Run;

  constructor(run: Run) {
    this.#run = run;
  }

  restore(): void {
    for (const [id, record] of this.#table.entries()) this.#open.set(id, record);
    for (const record of this.#open.values()) this.#checkDue(record);
  }

  /** Opens a group with one pending place, so that it cannot end before all its requests are in. */
  open(
    { data = {}, onDone }: NewGroup,
    lineage: Lineage,
    session: string | undefined,
    origin?: CrawlRequest | string,
  ): string {
    findCallback(this.#run.spider, onDone);
    this.#run.job.checkStorable(onDone, "a group's onDone");
    this.#run.job.checkStorable(data, "a group's data");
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
    this.#run.job.groupOpened?.(id, lineage.group, origin);
    this.#enter(lineage.group);
    this.#enter(id);
    return id;
  }

  /** A request is on its way into the frontier. */
  admit(request: CrawlRequest): void {
    this.#enter(request.lineage?.group);
    this.#run.events.emit('admit', request);
  }

  /** An admitted request has come to its end. */
  settle(request: CrawlRequest, outcome: Outcome | undefined): void {
    this.#run.events.emit('settle', request, outcome);
    this.leave(request.lineage?.group, outcome);
  }

  #enter(id: string | undefined): void {
    const record = id === undefined ? undefined : this.#open.get(id);
    if (!record) return;
    record.pending++;
    this.#table.set(record.id, record);
  }

  /** Without an outcome, the place is given up and counted as nothing. */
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

  close(record: GroupRecord): void {
    this.#open.delete(record.id);
    this.#table.delete(record.id);
    this.leave(record.lineage.group);
    this.finishing--;
    this.#run.job.groupClosed?.(record.id);
  }

  /** A stopped run without a job has nowhere to keep what its open groups have collected. */
  warnOfOpen(): void {
    const { size } = this.#open;
    if (size === 0 || this.#run.job.durable) return;
    const groups = size === 1 ? '1 group' : `${size} groups`;
    this.#run.log.warn(`The crawl stopped before the end of ${groups}, whose onDone was not called.`);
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
    return this.#run.job.table('groups');
  }

  #checkDue(record: GroupRecord): void {
    if (record.pending > 0) return;
    this.finishing++;
    this.onDue(record);
  }
}
