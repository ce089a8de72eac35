import { isDeepStrictEqual } from 'node:util';
import { type Json, restoreValue } from '../jobs/stored-value.js';
import type { Callback, Run } from '../model/callback.js';
import { labelOf } from '../model/callback-error.js';
import { isNewGroup } from '../model/group.js';
import { OutputWatch } from '../model/mistakes/output-watch.js';
import { warnOf } from '../model/mistakes/warnings.js';
import { checkItem, eachOutput } from '../model/outputs.js';
import { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { findCallback } from '../model/spider.js';
import type { Batch, MainLink, PackedError, PackedOutput, ToWorker } from './messages.js';
import { packError } from './pack-errors.js';
import { type PageScope, packOutput } from './pack-requests.js';
import { unpackResponse } from './pack-responses.js';

/** A callback waits when this many outputs are ready, and the main thread has not taken the batch before them. */
const BATCH_SIZE = 512;

/** One call of a callback in a worker. It sends the outputs in batches, and has at most one batch under way. */
export class WorkerCall {
  readonly #id: number;
  readonly #run: Run;
  readonly #link: MainLink;
  readonly #response: CrawlResponse;
  readonly #label: string;
  readonly #watch: OutputWatch;
  readonly #page: PageScope = {};
  /** The request's `data` as it arrived. */
  readonly #packedData: Json | undefined;
  #outputs: PackedOutput[] = [];
  #hasOutput = false;
  #skip: number;
  /** Whether the main thread has no body, because it was moved here. */
  #holdsBody: boolean;
  #awaitsMore = false;
  #cancelled = false;
  #resume: (() => void) | undefined;
  #timer: NodeJS.Immediate | undefined;
  /** The error of the first invalid output. As on the main thread, the other outputs are still taken. */
  #fault: unknown;

  constructor(run: Run, link: MainLink, message: Extract<ToWorker, { type: 'call' }>) {
    this.#id = message.id;
    this.#run = run;
    this.#link = link;
    this.#response = unpackResponse(run, message.response);
    this.#label = labelOf(this.#response.request.callback, 'parse');
    this.#watch = new OutputWatch(run, this.#label, this.#response);
    this.#packedData = message.response.request.data;
    this.#skip = message.skip;
    this.#holdsBody = message.bodyMoved;
  }

  /** `check` gets the response after a callback that has run to its end. */
  async run(check: (response: CrawlResponse, label: string) => void): Promise<void> {
    const { spider } = this.#run;
    let error: PackedError | undefined;
    this.#link.began(this.#id);
    this.#sendSoon();
    try {
      const callback = findCallback<Callback>(spider, this.#response.request.callback);
      const result = this.#watch.result(callback.call(spider, this.#response, this.#run));
      const ended = await eachOutput(result, this.#take, this.#watch.onReturn);
      if (this.#fault) throw this.#fault;
      if (ended) this.#watch.ended(this.#response);
      if (ended) check(this.#response, this.#label);
      if (ended && !this.#hasOutput) this.#checkData();
    } catch (thrown) {
      error = packError(thrown, this.#run);
    }
    this.#send(true, error);
    this.#response.release();
  }

  more(): void {
    this.#awaitsMore = false;
    if (this.#outputs.length > 0) this.#send(false);
    this.#resume?.();
  }

  cancel(): void {
    this.#cancelled = true;
    this.#resume?.();
  }

  readonly #take = (output: unknown): Promise<void> | false | undefined => {
    if (this.#cancelled) return false;
    this.#hasOutput = true;
    try {
      if (output instanceof CrawlRequest || isNewGroup(output)) this.#page.lineage ??= this.#response.lineage;
      else checkItem(output, this.#label);
      this.#watch.output(output);
      const packed = packOutput(this.#run.spider, output, this.#page);
      if (this.#skip > 0) this.#skip--;
      else this.#outputs.push(packed);
    } catch (error) {
      this.#fault ??= error;
    }
    if (this.#outputs.length < BATCH_SIZE) return this.#sendSoon();
    if (!this.#awaitsMore) return this.#send(false);
    return new Promise((resolve) => {
      this.#resume = resolve;
    });
  };

  /** A callback that changes its `data` and yields nothing expects other code to see that change, but it has a copy. */
  #checkData(): void {
    if (this.#packedData === undefined) return;
    if (isDeepStrictEqual(this.#response.data, restoreValue(this.#packedData))) return;
    warnOf(this.#run)(
      `changed data ${this.#label}`,
      `${this.#label} changed response.data and yielded nothing. With "threads", each request has its own copy of "data", ` +
        'so no other callback sees that change. To collect the results of several pages, use group().',
    );
  }

  /** A callback that waits for something must not hold back what it has yielded so far. */
  #sendSoon(): undefined {
    this.#timer ??= setImmediate(() => {
      this.#timer = undefined;
      if (!this.#awaitsMore) this.#send(false);
    });
  }

  #send(done: boolean, error?: PackedError): undefined {
    clearImmediate(this.#timer);
    this.#timer = undefined;
    const outputs = JSON.stringify(this.#outputs);
    const batch: Batch = { type: 'batch', id: this.#id, outputs, lineage: this.#page.lineage, done, error };
    if (this.#holdsBody && (error || (!done && this.#outputs.length > 0))) {
      batch.body = this.#response.body;
      this.#holdsBody = false;
    }
    this.#outputs = [];
    this.#awaitsMore = true;
    this.#link.send(batch);
    this.#link.flush();
    if (!done) this.#link.watchIdle();
  }
}
