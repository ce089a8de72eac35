import { availableParallelism } from 'node:os';
import { SilklineError } from '../base/error.js';
import type { CallbackMiddleware, Run, Settings } from '../model/callback.js';
import type { StartWorker } from './messages.js';
import { workerSetup } from './worker-setup.js';

/** Past this many workers, the main thread is the limit, and more of them only take memory. */
const MAX_AUTO_THREADS = 8;

function threadCountOf({ threads }: Settings): number {
  return threads === 'auto' ? Math.min(availableParallelism(), MAX_AUTO_THREADS) : threads;
}

/** A module that starts its own crawl would start it again in each worker, and write to the same outputs. */
export function refuseCrawlWhileLoading(): void {
  const setup = workerSetup();
  if (!setup || setup.loaded) return;
  const advice = 'Keep the spider in a module of its own, and start the crawl from another.';
  throw new SilklineError(
    'SPIDER_MODULE',
    `With "threads", the spider's module must not start a crawl. ${advice}`,
  );
}

export interface ThreadedCallbacks {
  /** Runs each callback in a worker. It must be the last of `callbackMiddleware`. */
  middleware: CallbackMiddleware;
  /** Ties the workers to the run's life. `start` is for tests. */
  attach(run: Run, start?: StartWorker): void;
}

/** Undefined for one thread. The code for threads is loaded only when the run opens. */
export function threadedCallbacks(settings: Settings): ThreadedCallbacks | undefined {
  const count = threadCountOf(settings);
  if (count === 1) return undefined;
  let delegate: CallbackMiddleware = (_response, next) => next();
  let close: (() => Promise<void>) | undefined;

  async function open(run: Run, start: StartWorker | undefined): Promise<void> {
    const [{ ThreadPool }, { remoteCallFor }, { workerStarter }, { sourceOf }] = await Promise.all([
      import('./pool.js'),
      import('./placement.js'),
      import('./start-worker.js'),
      import('./spider-source.js'),
    ]);
    const pool = new ThreadPool(run, start ?? workerStarter(sourceOf(run.spider)));
    await pool.open(count);
    close = () => pool.close();
    delegate = (response, next) => {
      const call = remoteCallFor(run, response);
      if (!call) return next();
      pool.add(call);
      return call.outputs();
    };
  }

  return {
    middleware: (response, next, run) => delegate(response, next, run),
    attach: (run, start) =>
      run.attach({ name: 'threads', open: () => open(run, start), close: () => close?.() }),
  };
}
