import { Transform, type TransformCallback } from 'node:stream';

/** What a stage does. */
export interface StageWork<In> {
  /** How many inputs may be worked on at once. */
  concurrency: number;
  /** Works on one input and passes results to `stage.offer`. An exception is an error of the stream. */
  work(input: In): void | Promise<void>;
  /** Runs after the last input is done, before the stream ends. */
  finish?(): void | Promise<void>;
  /** Runs when the stream is destroyed, which it also is after a normal end. */
  destroyed?(error: Error | null): void | Promise<void>;
  /** Runs when the stage has finished some work or its consumer wants more. */
  onCapacity?(): void;
}

/** The object stream that every stage builds on: bounded concurrency, small buffers, and output as it comes. */
export class ConcurrentTransform<In, Out> extends Transform {
  /** How many inputs and tasks are being worked on. */
  active = 0;
  /** Whether the consumer has stopped taking output. */
  congested = false;
  /** Whether a `for await` loop has taken an output and not yet asked for the next. */
  heldByConsumer = false;
  readonly #work: StageWork<In>;
  readonly #tasks: (() => void | Promise<void>)[] = [];
  #offers: (() => void)[] = [];
  #held = false;
  #advancing = false;
  #finish: (() => void) | undefined;

  constructor(work: StageWork<In>, readableHighWaterMark = 4) {
    // With a mark of 1, every write would report backpressure and cost a pause and a drain.
    super({ objectMode: true, writableHighWaterMark: 2, readableHighWaterMark });
    this.#work = work;
  }

  /** Emits `output`. When the consumer is behind, gives a promise to await before making more. */
  offer(output: Out): Promise<void> | undefined {
    try {
      if (this.destroyed || this.push(output)) return undefined;
    } catch (error) {
      // The next stream threw, as one that takes only bytes does. That is no fault of the work.
      this.destroy(error as Error);
      return undefined;
    }
    this.congested = true;
    return new Promise((resolve) => this.#offers.push(resolve));
  }

  /** Runs `task` like an input, for work that does not arrive through the stream. */
  spawn(task: () => void | Promise<void>): void {
    this.#tasks.push(task);
    queueMicrotask(() => this.#advance());
  }

  /** While held, running work goes on and no new work starts. */
  hold(held: boolean): void {
    this.#held = held;
    this.#advance();
  }

  override async *[Symbol.asyncIterator](): NodeJS.AsyncIterator<Out> {
    for await (const output of super[Symbol.asyncIterator]()) {
      this.heldByConsumer = true;
      try {
        yield output;
      } finally {
        this.heldByConsumer = false;
      }
    }
  }

  override _write(input: In, _encoding: BufferEncoding, accepted: (error?: Error | null) => void): void {
    const start = (): void | Promise<void> => {
      const working = this.#work.work(input);
      accepted();
      return working;
    };
    if (this.#tasks.length === 0 && this.#hasRoom()) this.#start(start);
    else this.#tasks.push(start);
  }

  override _read(): void {
    if (!this.congested) return;
    this.congested = false;
    this.#releaseOffers();
    this.#advance();
  }

  override _flush(done: TransformCallback): void {
    this.#finish = () => {
      Promise.resolve()
        .then(() => this.#work.finish?.())
        .then(() => done(), done);
    };
    this.#advance();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#releaseOffers();
    const finish = (): void => done(error);
    Promise.resolve(this.#work.destroyed?.(error)).then(finish, finish);
  }

  #hasRoom(): boolean {
    return this.active < this.#work.concurrency && !this.congested && !this.#held && !this.destroyed;
  }

  #start(task: () => void | Promise<void>): void {
    this.active++;
    try {
      const working = task();
      if (working) working.then(this.#done, this.#fail);
      else this.#done();
    } catch (error) {
      this.#fail(error);
    }
  }

  readonly #done = (): void => {
    this.active--;
    this.#advance();
  };

  readonly #fail = (error: unknown): void => {
    this.active--;
    this.destroy(error as Error);
  };

  #advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    while (this.#tasks.length > 0 && this.#hasRoom()) this.#start(this.#tasks.shift() as () => void);
    this.#advancing = false;
    this.#work.onCapacity?.();
    if (this.active > 0 || this.#tasks.length > 0) return;
    const finish = this.#finish;
    this.#finish = undefined;
    finish?.();
  }

  #releaseOffers(): void {
    const offers = this.#offers;
    this.#offers = [];
    for (const resume of offers) resume();
  }
}
