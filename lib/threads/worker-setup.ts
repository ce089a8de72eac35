import { type MessagePort, workerData } from 'node:worker_threads';
import type { SpiderSource } from './spider-source.js';

/** The places in `flags`. */
export const ANSWERED = 0;
export const LAST_BEGUN = 1;

/** What a worker is started with. */
export interface WorkerSetup {
  source: SpiderSource;
  /** Memory that both threads share. */
  flags: Int32Array;
  /** Carries the answers for which the worker blocks. */
  answers: MessagePort;
  /** Set once the spider's module has been loaded. */
  loaded?: true;
}

/** Defined only in a worker that Silkline has started. */
export function workerSetup(): WorkerSetup | undefined {
  return workerData?.silkline;
}
