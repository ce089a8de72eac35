// The pools on npm run a task and return one result. A callback streams its outputs, calls back to the main thread and
// shares its worker with other calls, so this uses Node's workers directly.
import { existsSync } from 'node:fs';
import { MessageChannel, Worker } from 'node:worker_threads';
import type { Invocation, StartWorker, ToMain } from './messages.js';
import { moduleError, type SpiderSource } from './spider-source.js';
import { ANSWERED, LAST_BEGUN, type WorkerSetup } from './worker-setup.js';

/** Node's `--max-old-space-size` overrides the first. With the second, most trees are freed while they are young. */
const HEAP_LIMITS = { maxOldGenerationSizeMb: 2048, maxYoungGenerationSizeMb: 48 };

function workerEntry(): URL {
  const here = import.meta.url;
  const entry = here?.endsWith('.js') ? new URL('../worker.js', here) : undefined;
  if (entry && existsSync(entry) && existsSync(new URL('threads/pool.js', entry))) return entry;
  throw moduleError(
    'A bundle does not keep the module files that the threads need. Leave "silkline" and the spider out of the bundle.',
  );
}

/** Returns the function that starts a worker for the spider at `source`. */
export function workerStarter(source: SpiderSource): StartWorker {
  const entry = workerEntry();
  return (events) => {
    const flags = new Int32Array(new SharedArrayBuffer(8));
    const { port1: answers, port2 } = new MessageChannel();
    const silkline: WorkerSetup = { source, flags, answers: port2 };
    // The entry is imported from a script, because a worker that is started from a file refuses `--input-type`.
    const worker = new Worker(`import(${JSON.stringify(entry.href)})`, {
      eval: true,
      argv: process.argv.slice(2),
      workerData: { silkline },
      transferList: [port2],
      resourceLimits: HEAP_LIMITS,
    });
    let cause: unknown;
    worker.on('message', ({ messages, question }: { messages: ToMain[]; question?: Invocation }) => {
      for (const message of messages) events.message(message);
      if (!question) return;
      answers.postMessage(events.ask(question));
      Atomics.store(flags, ANSWERED, 1);
      Atomics.notify(flags, ANSWERED);
    });
    worker.on('error', (error) => {
      cause = error;
    });
    // Node delivers the worker's last messages before this event.
    worker.on('exit', (code) => {
      answers.close();
      events.crashed(cause ?? new Error(`It called process.exit(${code}).`));
    });
    return {
      send: (message, transfer) => worker.postMessage(message, transfer),
      lastBegun: () => Atomics.load(flags, LAST_BEGUN),
      keepAlive: (keep) => (keep ? worker.ref() : worker.unref()),
      terminate: () => worker.terminate(),
    };
  };
}
