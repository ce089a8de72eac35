import { hash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  rmSync,
  statSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { codeOf, messageOf, SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import type { RunContext } from '../../core/context.js';
import { schemeOf } from '../../storage/address.js';
import { openStoreOf } from '../../storage/open-store.js';
import { OutageWaiter } from '../../storage/outage.js';
import type { Store } from '../../storage/store.js';
import { FeedLock } from '../files/lock.js';
import { fillPlaceholders, lastBatch, lockPathOf, workerName } from '../files/names.js';
import { jobFolderOf } from '../job-targets.js';

const MAX_WORKERS = 1000;

/** Where the files of an archive are written. Without `{batch}` in the name there is one file, and its number is 1. */
export interface Place {
  /** The number of the last file that exists locally, or 0. */
  readonly last: number;
  /** Whether the files are this run's own copies, which no one else has written to. */
  readonly isPrivate: boolean;
  /** Whether a run that wrote here was killed, so that the last file may end in the middle of a record. */
  readonly wasAbandoned: boolean;
  /** Identifies this run's lock file, if it has one. */
  readonly lock?: string;
  pathOf(batch: number): string;
  nameOf(batch: number): string;
  /** The first number from `batch` on that a new file can have. */
  nextFree(batch: number): Promise<number>;
  /** Called when a file is closed. `mayContinue` is true if a resumed job would add to it. */
  publish(batch: number, mayContinue: boolean): Promise<void>;
  release(): void;
}

/** What is the same in every run of a job. */
export interface Naming {
  /** The option `warc`. */
  readonly template: string;
  readonly time: string;
  /** The `lock` of the job's last run. */
  readonly lastLock: string | undefined;
}

/** The content names the process, and the time tells two runs in one process apart. */
function lockIdOf(path: string): string {
  return `${statSync(path).mtimeMs} ${readFileSync(path, 'utf8')}`;
}

function localPlace(context: RunContext, naming: Naming, number = 1): Place {
  const { template, time, lastLock } = naming;
  const location = schemeOf(template) ? fileURLToPath(template) : template;
  const names = { name: context.spider.name, worker: workerName(number), time };
  const pattern = resolve(fillPlaceholders(location, names));
  const lockPath = lockPathOf(pattern);
  const wasAbandoned = existsSync(lockPath);
  // The job's last run is over, even if it was on another host or another process now has its number.
  if (wasAbandoned && lockIdOf(lockPath) === lastLock) rmSync(lockPath, { force: true });
  let lock: FeedLock;
  try {
    lock = new FeedLock(lockPath, template);
  } catch (error) {
    if (codeOf(error) !== 'FEED_BUSY' || !template.includes('{worker') || number === MAX_WORKERS) throw error;
    return localPlace(context, naming, number + 1);
  }
  const pathOf = (batch: number): string => fillPlaceholders(pattern, { batch });
  return {
    last: template.includes('{batch') ? lastBatch(pattern) : Number(existsSync(pattern)),
    isPrivate: false,
    wasAbandoned,
    lock: lockIdOf(lockPath),
    pathOf,
    nameOf: (batch) => basename(pathOf(batch)),
    nextFree: async (batch) => batch,
    publish: async () => {},
    release: () => lock.release(true),
  };
}

/** Writes each file locally, and uploads it when it is closed. A job folder keeps the local files through a kill. */
class RemotePlace implements Place {
  readonly isPrivate = true;
  readonly wasAbandoned = false;
  last = 0;
  readonly #pattern: string;
  readonly #folder: string;
  readonly #inJob: boolean;
  readonly #waiter: OutageWaiter;

  constructor(context: RunContext, { template, time }: Naming) {
    if (context.job.sharedLimits && !template.includes('{worker')) {
      const message = `The workers of a shared job would all upload to ${redact(template)}. Put {worker} in its path.`;
      throw new SilklineError('INVALID_OPTION', message);
    }
    const job = jobFolderOf(context);
    this.#pattern = fillPlaceholders(template, {
      name: context.spider.name,
      worker: workerName(process.pid),
      time,
    });
    this.#waiter = new OutageWaiter(context);
    this.#inJob = job !== undefined;
    this.#folder = job
      ? resolve(job, 'warc', labelOf(template))
      : mkdtempSync(join(tmpdir(), 'silkline-warc-'));
  }

  async open(): Promise<void> {
    mkdirSync(this.#folder, { recursive: true });
    this.last = lastBatch(join(this.#folder, '{batch}'));
    await this.#withStore(1, (store) => store.check());
  }

  pathOf(batch: number): string {
    return join(this.#folder, String(batch));
  }

  nameOf(batch: number): string {
    return basename(fillPlaceholders(this.#pattern, { batch }).replace(/\?.*/s, ''));
  }

  async nextFree(first: number): Promise<number> {
    for (let batch = first; ; batch++) {
      const taken = await this.#withStore(
        batch,
        async (store, name) => (await store.stat(name)) && store.locate(name),
      );
      if (!taken) return batch;
      if (this.#pattern.includes('{batch')) continue;
      const message = `${taken} exists already, and a remote file cannot be appended to. Put {batch} or {time} in the name.`;
      throw new SilklineError('FEED_EXISTS', message);
    }
  }

  async publish(batch: number, mayContinue: boolean): Promise<void> {
    const file = this.pathOf(batch);
    const contentType = /\.gz$/i.test(this.nameOf(batch)) ? 'application/gzip' : 'application/warc';
    try {
      // A resumed job replaces the file that its earlier run uploaded.
      const keepExisting = !this.#inJob;
      const stored = await this.#withStore(batch, (store, name) =>
        store.put(name, { file }, { contentType, keepExisting }),
      );
      if (!stored) throw new Error('another program has created that file meanwhile');
    } catch (cause) {
      const reason = redact(messageOf(cause)).replace(/\.$/, '');
      const message = `The upload of ${this.nameOf(batch)} failed: ${reason}. The archive is kept in ${file}`;
      throw new SilklineError('UPLOAD_FAILED', message, { cause });
    }
    if (!mayContinue || !this.#inJob) rmSync(file);
  }

  release(): void {
    if (readdirSync(this.#folder).length === 0) rmdirSync(this.#folder);
  }

  async #withStore<T>(batch: number, use: (store: Store, name: string) => Promise<T>): Promise<T> {
    const { store, name } = await openStoreOf(fillPlaceholders(this.#pattern, { batch }), this.#waiter);
    try {
      return await use(store, name);
    } finally {
      store.close();
    }
  }
}

/** Names the option's value in a job. It has no secret, and does not change with a store's password. */
export function labelOf(template: string): string {
  return hash('sha256', redact(template)).slice(0, 16);
}

export async function openPlace(context: RunContext, naming: Naming): Promise<Place> {
  if ((schemeOf(naming.template) ?? 'file') === 'file') return localPlace(context, naming);
  const place = new RemotePlace(context, naming);
  try {
    await place.open();
    return place;
  } catch (error) {
    place.release();
    throw error;
  }
}
