import { finished } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { codeOf, SilklineError, wrapError } from '../base/error.js';
import { openJob } from '../frontier/open-job.js';
import type { Job } from '../model/job.js';
import type { Attachment, Membership } from '../model/run.js';
import { untilQuiet } from './backlog.js';
import { Checkpoints } from './checkpoints.js';
import { Members } from './members.js';
import { StallWatch } from './stall-watch.js';
import { watchStopLimits } from './stop-limits.js';
import type { Workings } from './workings.js';

/** Errors that only say that the consumer has gone. */
const CANCELLED: ReadonlySet<string | undefined> = new Set([
  'ABORT_ERR',
  'EPIPE',
  'ERR_STREAM_PREMATURE_CLOSE',
  'ERR_STREAM_DESTROYED',
]);

/** Opens a run at the first read, and closes it after its last stream or when one of them is destroyed. */
export class Lifecycle {
  readonly parts: Attachment[] = [];
  readonly controller: AbortController = new AbortController();
  readonly checkpoints: Checkpoints;
  readonly stalls: StallWatch;
  readonly closed: Promise<void>;
  job: Job | undefined;
  readonly #workings: Workings;
  readonly #members: Members = new Members();
  readonly #opened: Attachment[] = [];
  readonly #cleanups: (() => void)[] = [];
  #jobOpening: Promise<void> | undefined;
  #closing: Promise<void> | undefined;
  #settle: (error: Error | undefined) => void = () => {};
  #error: Error | undefined;
  #causeKnown = false;
  #started = false;

  constructor(workings: Workings) {
    this.#workings = workings;
    this.checkpoints = new Checkpoints(workings, this.parts);
    this.stalls = new StallWatch(workings, this.parts);
    this.closed = new Promise((resolve, reject) => {
      this.#settle = (error) => (error ? reject(error) : resolve());
    });
    // The streams carry the error too, so nobody has to await this.
    this.closed.catch(() => {});
  }

  join(part: Attachment, builtIn = true): Membership {
    if (this.#started && (part.open || part.checkpoint || part.close)) {
      throw new SilklineError(
        'ATTACHED_LATE',
        `${part.name ?? 'A hook'} was attached after the run had started.`,
      );
    }
    this.parts.push(part);
    this.#members.add(part, builtIn);
    return {
      leave: () => this.#leave(part),
      destroyed: async (error) => (this.#members.has(part) ? this.abort(error ?? undefined) : undefined),
    };
  }

  attach(part: Attachment): void {
    const { stream } = part;
    const known = stream && this.parts.some((each) => each.stream === stream);
    const membership = this.join(known ? { ...part, stream: undefined } : part, false);
    if (!stream || known) return;
    finished(stream, (error) => (error ? membership.destroyed(error) : membership.leave().catch(() => {})));
  }

  /** Opens the job alone, which is all that a side request needs. */
  openJob(): Promise<void> {
    this.#jobOpening ??= this.#openJob();
    return this.#jobOpening;
  }

  async open(): Promise<void> {
    const { run, groups } = this.#workings;
    const { spider, options } = run;
    this.#started = true;
    this.#watchSignal(options.signal);
    if (run.signal.aborted) return;
    this.stalls.start();
    await this.openJob();
    if (run.signal.aborted) return;
    if (run.job.finished)
      return run.log.info(`The job ${options.job} is finished, so there is nothing to fetch.`);
    const hooks = {
      name: 'the spider',
      open: () => spider.open?.(run),
      close: (why: string) => spider.close?.(why, run),
    };
    for (const part of [...this.parts, hooks]) {
      try {
        await part.open?.();
      } catch (error) {
        throw wrapError(error, 'OPEN_FAILED', `Opening ${part.name ?? 'an attachment'} failed`);
      }
      if (run.signal.aborted) return this.#closePart(part, run.stats.finishReason ?? 'cancelled');
      this.#opened.push(part);
    }
    // The feeds' paths are recorded before they get an item, so that a resumed job never takes them for foreign files.
    if (run.job.durable) await this.checkpoints.start();
    if (run.signal.aborted) return;
    this.#cleanups.push(watchStopLimits(run));
    groups.restore();
    run.events.emit('open', run);
  }

  /** Ends the run at once. Built-in streams emit `error` only once it has closed, so `pipeline` waits for that. */
  abort(
    error: Error | undefined,
    failed = error !== undefined && !CANCELLED.has(codeOf(error)),
  ): Promise<void> {
    if (this.#closing && !failed) return this.#closing;
    if (failed && !this.#causeKnown) this.#error ??= error;
    this.#halt(error);
    // A stream that fails often destroys its neighbour first, with no cause. The cause follows within the turn.
    this.#closing ??= nextTurn().then(() => {
      this.#causeKnown = true;
      this.#members.muffle(this.#error !== undefined);
      this.#members.destroy(this.#error ?? error, this.#closing as Promise<void>);
      return this.#close(this.#error ? 'failed' : 'cancelled');
    });
    return this.#closing;
  }

  #watchSignal(signal: AbortSignal | undefined): void {
    if (!signal) return;
    const cancel = (): void => {
      const error = new SilklineError('ABORT_ERR', 'The crawl was aborted.', { cause: signal.reason });
      this.abort(Object.assign(error, { name: 'AbortError' }));
    };
    signal.addEventListener('abort', cancel);
    this.#cleanups.push(() => signal.removeEventListener('abort', cancel));
    if (signal.aborted) cancel();
  }

  async #openJob(): Promise<void> {
    const { run, admission, gates, wake } = this.#workings;
    const job = await openJob(run, { wake, duplicate: (request) => admission.duplicate(request) });
    if (run.signal.aborted) return job.close();
    this.job = job;
    gates.shared = job.sharedLimits;
    const saved = job.table<object>('run');
    Object.assign(run.state, saved.get('state'));
    run.stats.begin(saved.get('stats'));
  }

  async #leave(part: Attachment): Promise<void> {
    const workings = this.#workings;
    const last = (): boolean => this.#members.isLast(part);
    // A commit must not count items as delivered, nor an error destroy them, while they are in a buffer.
    if (last() && (this.job?.durable || workings.lateError)) await untilQuiet(workings, this.parts);
    // After an abort the stream must not end as if all were well: it is about to be destroyed.
    if (this.controller.signal.aborted) return this.#closing;
    if (last()) this.#closing ??= this.#finish();
    this.#members.delete(part);
    if (!this.#members.empty) return;
    await this.#closing;
    if (this.#error) throw this.#error;
  }

  async #finish(): Promise<void> {
    const { groups, lateError, stopReason } = this.#workings;
    const { job, checkpoints } = this;
    this.#error = lateError;
    groups.warnOfOpen();
    await checkpoints.stop();
    const keep = Boolean(job?.durable && !job.finished && !this.controller.signal.aborted);
    if (keep) await this.#attempt('The last checkpoint', () => checkpoints.now());
    await this.#close(this.#error ? 'failed' : (stopReason ?? 'finished'), keep);
  }

  async #close(reason: string, keep = false): Promise<void> {
    const { run, downloader, complete } = this.#workings;
    for (const cleanup of this.#cleanups) cleanup();
    this.stalls.stop();
    run.stats.end(reason);
    await this.checkpoints.stop();
    for (const part of this.#opened) await this.#closePart(part, reason);
    if (keep && !this.#error) {
      await this.#attempt('Closing the job', async () => {
        await this.checkpoints.commit();
        if (complete) await run.job.finish();
      });
    }
    this.#halt(undefined);
    await this.#attempt('Closing the connections', () => downloader.close());
    await this.#attempt('Closing the job', () => this.job?.close());
    if (this.#error) run.stats.end('failed');
    run.events.emit('close', run.stats.finishReason as string);
    this.#settle(this.#error);
  }

  #closePart(part: Attachment, reason: string): Promise<void> {
    return this.#attempt(`Closing ${part.name ?? 'an attachment'}`, () => part.close?.(reason));
  }

  /** Every step of closing runs. The first error is the run's, and later ones are logged. */
  async #attempt(what: string, step: () => unknown): Promise<void> {
    try {
      await step();
    } catch (thrown) {
      const error = wrapError(thrown, 'CLOSE_FAILED', `${what} failed`);
      if (this.#error && this.#error.message !== error.message) this.#workings.run.log.error(error.message);
      this.#error ??= error;
    }
  }

  #halt(cause: unknown): void {
    const reason = new SilklineError('RUN_CLOSED', 'The run has ended.', { cause });
    this.#workings.cutOff = true;
    this.controller.abort(reason);
    this.#workings.gates.close(reason);
  }
}
