import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import { codeOf, SilklineError } from '../../base/error.js';
import { processExists } from '../../base/process.js';
import { renameOverSync } from '../../base/rename.js';
import type { FeedState } from './state.js';

interface Owner {
  host: string;
  pid: number;
  /** Tells this process from an earlier one with its number, as in a container. */
  since: number;
}

interface Content {
  owner?: Owner;
  state?: FeedState;
}

function self(): Owner {
  return { host: hostname(), pid: process.pid, since: Math.round(performance.timeOrigin) };
}

function isAlive({ host, pid, since }: Owner): boolean {
  if (host !== hostname()) return true;
  if (pid === process.pid) return since === self().since;
  return processExists(pid);
}

function create(path: string, content: Content): boolean {
  try {
    writeFileSync(path, JSON.stringify(content), { flag: 'wx' });
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw error;
  }
}

/** `undefined` while another process is making or removing it. */
function read(path: string): Content | undefined {
  try {
    return JSON.parse(readFileSync(path, 'utf8'));
  } catch {
    return undefined;
  }
}

/**
 * Keeps the workers of a shared job out of each other's files. Such a job has nowhere to store a worker's offsets,
 * so the lock does, and the next worker continues a killed one's file from its last checkpoint.
 */
export class FeedLock {
  /** As of the last checkpoint, which may be an earlier owner's. */
  state: FeedState | undefined;
  readonly #path: string;

  constructor(path: string, label: string) {
    this.#path = path;
    mkdirSync(dirname(path), { recursive: true });
    if (create(path, { owner: self() }) || this.#takeOver()) return;
    throw new SilklineError(
      'FEED_BUSY',
      `Another worker is writing to ${label}. Put {worker} in the path to give each worker its own file. The lock file is ${path}.`,
    );
  }

  save(state: FeedState): void {
    this.state = state;
    this.#write({ owner: self(), state });
  }

  /** Unless the files are `complete`, leaves their state for the next worker. */
  release(complete: boolean): void {
    if (complete || !this.state) rmSync(this.#path, { force: true });
    else this.#write({ state: this.state });
  }

  #takeOver(): boolean {
    const found = read(this.#path);
    if (!found || (found.owner && isAlive(found.owner))) return false;
    // Of several that find the same dead owner, only one can make this file and still find that owner.
    const claim = `${this.#path}.${found.owner?.since ?? 0}`;
    if (!create(claim, {})) return false;
    try {
      if (JSON.stringify(read(this.#path)) !== JSON.stringify(found)) return false;
      this.state = found.state;
      this.#write({ owner: self(), state: found.state });
      return true;
    } finally {
      rmSync(claim, { force: true });
    }
  }

  #write(content: Content): void {
    const draft = `${this.#path}.tmp`;
    writeFileSync(draft, JSON.stringify(content), { flush: true });
    renameOverSync(draft, this.#path);
  }
}
