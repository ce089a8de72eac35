// The entry of a worker thread: it loads the spider, and runs its callbacks for the main thread.
import { Console } from 'node:console';
import { Writable } from 'node:stream';
import { type MessagePort, parentPort } from 'node:worker_threads';
import { loadModule } from './base/load-module.js';
import * as silkline from './index.js';
import { PortToMain } from './threads/main-link.js';
import { packError } from './threads/pack-errors.js';
import { findSpider } from './threads/spider-source.js';
import { serveCalls } from './threads/worker-calls.js';
import { MainThread } from './threads/worker-run.js';
import { type WorkerSetup, workerSetup } from './threads/worker-setup.js';

const setup = workerSetup() as WorkerSetup;
const link = new PortToMain(parentPort as MessagePort, setup);

function printer(method: 'log' | 'error'): Writable {
  return new Writable({
    write(chunk: Buffer, _encoding, done): void {
      new MainThread(link).tell('print', method, chunk.toString());
      link.flush();
      done();
    },
  });
}

Object.assign(console, new Console(printer('log'), printer('error')));
try {
  const spider = findSpider(await loadModule(setup.source.path, silkline), setup.source);
  setup.loaded = true;
  link.listen(serveCalls(spider, link));
} catch (error) {
  link.send({ type: 'fatal', error: packError(error) });
}
