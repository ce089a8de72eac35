import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { SilklineError } from '../../base/error.js';
import type { DepthStore } from '../../contracts/depths.js';
import type { FrontierListener } from '../../contracts/frontier.js';
import type { Job, Table } from '../../contracts/job.js';
import type { GroupRecord } from '../../frontier/groups.js';
import type { JobContext } from '../context.js';
import { isSameList, type StartList, startListOf, unreadListWarning } from '../start-list.js';
import { checkCallbacks, checkStorable } from '../stored-request.js';
import { openEnvironment } from './environment.js';
import { toJobError } from './errors.js';
import { folderDepths } from './folder-depths.js';
import { FAILURES_TABLE, FolderFailures } from './folder-failures.js';
import { FolderFrontier } from './folder-frontier.js';
import { FolderTable } from './folder-table.js';
import { spaces } from './keys.js';
import { checkEmpty, createJob, hasStore, type Manifest, readManifest, storePath } from './layout.js';
import { type Lock, lockFolder } from './lock.js';
import { migrateManifest, migrateStore } from './migrate.js';
import { checkStore, reportOf } from './read-folder.js';
import { HELD_GROUPS, retryFailed } from './retry-failed.js';
import { Store } from './store.js';
import { emptySummary, type Summary } from './summary.js';

class FolderJob implements Job {
  readonly durable = true;
  readonly resumed: boolean;
  readonly frontier: FolderFrontier;
  readonly depths: DepthStore;
  readonly kept: FolderFailures;
  readonly #context: JobContext;
  readonly #store: Store;
  readonly #lock: Lock;
  readonly #summary: Summary;
  readonly #tables: Map<string, FolderTable<unknown>> = new Map();

  constructor(context: JobContext, listener: FrontierListener, store: Store, lock: Lock) {
    this.#context = context;
    this.#store = store;
    this.#lock = lock;
    this.resumed = store.get(spaces.summary, '') !== undefined;
    this.#summary = this.resumed ? store.read(spaces.summary, '') : emptySummary();
    this.frontier = new FolderFrontier(context, listener, store, this.#summary);
    this.kept = new FolderFailures(this.table(FAILURES_TABLE));
    this.depths = folderDepths(this, context.spider);
  }

  get finished(): boolean {
    return this.#summary.finished;
  }

  /** Makes the job read a list that it has not read yet, even if it is finished. Known URLs count as duplicates. */
  useStartList(list: StartList): void {
    const table = this.table<StartList>('run');
    const recorded = table.get('startList');
    if (isSameList(list, recorded)) return;
    const { log } = this.#context;
    if (this.#summary.startRead) log.info(`Adding the URLs of ${list.name} that the job does not have yet.`);
    else if (recorded) log.warn(unreadListWarning(list, recorded));
    table.set('startList', list);
    Object.assign(this.#summary, { startRead: false, finished: false });
  }

  /** Prepares an earlier run's work. These changes become durable only with the first commit. */
  resume(folder: string): void {
    const { spider, options, log } = this.#context;
    const summary = this.#summary;
    migrateStore(this.#store, this);
    const requeued = options.retryFailed ? summary.failed : 0;
    if (requeued > 0) {
      retryFailed(this.#store, this.frontier, this);
      Object.assign(summary, { failed: 0, finished: false });
    }
    const retried = options.retryFailed ? this.kept.chooseForRetry() : 0;
    if (retried > 0) summary.finished = false;
    const names = new Set(summary.callbacks.flatMap(([name, count]) => (count > 0 ? name : [])));
    for (const [, group] of this.table<GroupRecord>('groups').entries()) names.add(group.onDone as string);
    checkCallbacks(spider, names, folder);
    if (this.finished) return;
    const failed = requeued > 0 ? `, of which ${requeued} had failed` : '';
    log.info(`Resuming the job ${options.job}. Queued requests: ${summary.queued}${failed}.`);
    if (retried > 0) log.info(`Failed items and files to try again: ${retried}.`);
  }

  table<T>(name: string): Table<T> {
    if (!this.#tables.has(name))
      this.#tables.set(name, new FolderTable(this.#store, name, this.#context.spider));
    return this.#tables.get(name) as Table<T>;
  }

  checkStorable(value: unknown, what: string): void {
    checkStorable(this.#context.spider, value, what);
  }

  async acquireStart(): Promise<boolean> {
    return !this.#summary.startRead;
  }

  groupClosed(id: string, held?: object): void {
    if (held) this.table(HELD_GROUPS).set(id, held);
  }

  async commit(): Promise<void> {
    // Do not await before `store.commit`: the tables, the queues and the summary must be from the same moment.
    for (const table of this.#tables.values()) table.flush();
    await this.#store.commit(JSON.stringify(this.#summary));
  }

  finish(): Promise<void> {
    this.#summary.finished = true;
    return this.commit();
  }

  async close(): Promise<void> {
    this.frontier.close();
    // Release the lock last, so that no other run opens the store while a commit is still being written.
    await this.#store.close();
    await this.#lock.release();
  }
}

/** Returns the folder's manifest, if it has one. Throws if this spider cannot use the folder. Changes nothing. */
function checkedManifest({ spider, options }: JobContext, folder: string): Manifest | undefined {
  const manifest = readManifest(folder);
  if (!manifest) checkEmpty(folder, options.logTo);
  if (!manifest || manifest.spider === spider.name) return manifest;
  const message = `The job in ${folder} belongs to the spider "${manifest.spider}", not to "${spider.name}". Give each spider a folder of its own.`;
  throw new SilklineError('JOB_OTHER_SPIDER', message);
}

/** Opens the job in the folder that the `job` option names, and creates it if it does not exist. */
export async function openFolderJob(context: JobContext, listener: FrontierListener): Promise<Job> {
  const folder = resolve(context.options.job as string);
  const opened: { close(): unknown }[] = [];
  try {
    checkedManifest(context, folder);
    mkdirSync(folder, { recursive: true });
    const lock = await lockFolder(folder);
    opened.push({ close: lock.release });
    // Check again: another process may have created the job before this one got the lock.
    if (checkedManifest(context, folder) && hasStore(folder)) checkStore(folder);
    else await createJob(folder, context.spider.name);
    const db = openEnvironment(storePath(folder));
    opened.push(db);
    const store = new Store(db, folder);
    const job = new FolderJob(context, listener, store, lock);
    opened.push(job.frontier);
    const list = await startListOf(context.spider);
    if (list) job.useStartList(list);
    if (job.resumed) job.resume(folder);
    const manifest = migrateManifest(folder, readManifest(folder) as Manifest);
    store.onError = context.fail;
    lock.report = (maxFailures) => reportOf(db, manifest, true, maxFailures);
    return job;
  } catch (error) {
    for (const each of opened.reverse()) await each.close();
    throw toJobError(folder, error);
  }
}
