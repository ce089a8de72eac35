import type { Run, Spider } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { type LabelSet, unyieldedCheck } from '../stages/unyielded.js';
import type { MainLink, ToWorker } from './messages.js';
import { unpackError } from './pack-errors.js';
import { packRequest } from './pack-requests.js';
import { unpackResponse } from './pack-responses.js';
import { callbackKeysOf } from './spider-source.js';
import { WorkerCall } from './worker-call.js';
import { createWorkerRun, MainThread } from './worker-run.js';

type Fetched = Extract<ToWorker, { type: 'fetched' }>;

/** One set for all workers. Each worker remembers what it has added, so that most pages need no message. */
function sharedListFilters(main: MainThread): LabelSet {
  const own = new Set<string>();
  return {
    add(label): void {
      if (!own.has(label)) main.tell('addListFilter', label);
      own.add(label);
    },
    has: (label) => own.has(label) || main.ask('isListFilter', label),
  };
}

/** Runs a spider's callbacks for the main thread. Returns the function that takes the main thread's messages. */
export function serveCalls(spider: Spider, link: MainLink): (message: ToWorker) => void {
  const main = new MainThread(link);
  const calls = new Map<number, WorkerCall>();
  const fetches = new Map<number, (answer: Fetched) => void>();
  const checkUnyielded = unyieldedCheck(
    { warnOnce: (key, message) => main.tell('warnOnce', key, message) },
    sharedListFilters(main),
  );
  let lastFetch = 0;
  // The main thread sends the settings before the first call.
  let run: Run;

  async function fetch(request: CrawlRequest): Promise<CrawlResponse> {
    const id = ++lastFetch;
    link.send({ type: 'fetch', id, request: packRequest(spider, request) });
    const { response, error } = await new Promise<Fetched>((resolve) => fetches.set(id, resolve));
    fetches.delete(id);
    if (response) return unpackResponse(run, response);
    throw error && unpackError(error, run);
  }

  link.send({ type: 'ready', callbacks: callbackKeysOf(spider) });
  return (message) => {
    if (message.type === 'call') {
      const call = new WorkerCall(run, link, message);
      calls.set(message.id, call);
      call.run(checkUnyielded).then(() => calls.delete(message.id));
    } else if (message.type === 'more') calls.get(message.id)?.more();
    else if (message.type === 'cancel') calls.get(message.id)?.cancel();
    else if (message.type === 'fetched') fetches.get(message.id)?.(message);
    else if (message.type === 'settings') run = createWorkerRun(main, spider, message.settings, fetch);
    else link.send({ type: 'pong' });
  };
}
