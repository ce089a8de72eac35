import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { Answer, Invocation, MainLink, ToMain, ToWorker } from './messages.js';
import { ANSWERED, LAST_BEGUN, type WorkerSetup } from './worker-setup.js';

/** A worker's connection to the main thread. Messages are collected, and cross together. */
export class PortToMain implements MainLink {
  readonly #port: MessagePort;
  readonly #setup: WorkerSetup;
  #outbox: ToMain[] = [];
  #timer: NodeJS.Immediate | undefined;
  #received = 0;

  constructor(port: MessagePort, setup: WorkerSetup) {
    this.#port = port;
    this.#setup = setup;
  }

  listen(handle: (message: ToWorker) => void): void {
    this.#port.on('message', (message: ToWorker) => {
      this.#received++;
      handle(message);
    });
    // The open calls wait for the main thread, or for nothing. It can tell which, once this worker no longer keeps the
    // process alive. So a callback that awaits for ever gives the same error as without threads.
    process.on('beforeExit', () => {
      this.#port.ref();
      this.send({ type: 'idle', received: this.#received });
      this.flush();
    });
  }

  send(message: ToMain): void {
    this.#outbox.push(message);
    this.#timer ??= setImmediate(() => this.flush());
    if (message.type === 'pong') this.watchIdle();
  }

  flush(question?: Invocation): void {
    clearImmediate(this.#timer);
    this.#timer = undefined;
    const messages = this.#outbox;
    this.#outbox = [];
    if (messages.length > 0 || question) this.#port.postMessage({ messages, question });
  }

  ask(invocation: Invocation): Answer {
    const { flags, answers } = this.#setup;
    Atomics.store(flags, ANSWERED, 0);
    this.flush(invocation);
    // A loop, because the wake-up for the answer before this one may come late.
    while (Atomics.load(flags, ANSWERED) === 0) Atomics.wait(flags, ANSWERED, 0);
    return receiveMessageOnPort(answers)?.message;
  }

  began(id: number): void {
    Atomics.store(this.#setup.flags, LAST_BEGUN, id);
  }

  watchIdle(): void {
    this.#port.unref();
  }
}
