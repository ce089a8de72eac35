import { finished, type Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { SilklineError, wrapError } from '../base/error.js';
import type { Downloader } from '../contracts/downloader.js';
import type { EventBus } from '../contracts/events.js';
import type { Admission } from '../frontier/admission.js';
import type { Groups } from '../frontier/groups.js';
import type { HostLimiters } from '../frontier/host-limiters.js';
import type { JobContext } from '../jobs/context.js';
import { openJob } from '../jobs/open-job.js';
import type { Attachment } from '../model/attachment.js';
import type { Run } from '../model/callback.js';
import type { Attached, Attachments, StageRole } from './attachments.js';
import type { Backlog } from './backlog.js';
import type { Checkpoints } from './checkpoints.js';
import type { Delivery } from './delivery.js';
import { expectationError } from './expectations.js';
import type { FieldShares, SavedShares } from './field-shares.js';
import type { JobHolder } from './job-holder.js';
import type { RunPhase } from './phase.js';
import { endPipedStreams, isPiped } from './piped-streams.js';
import type { StallWatch } from './stall-watch.js';
import { watchStopLimits } from './stop-limits.js';

/** A built-in stream calls these when it ends or is destroyed, so that it waits until the run has closed. */
export interface Membership {
  /** For `_flush` or `_final`. The last stream to leave closes the run, and gets the run's error. */
  leave(): Promise<void>;
  /**
   * For `_destroy`. Unless the stream has left, this ends the run and resolves when that has closed. For a stream whose
   * output the run has ended early, it rejects with the run's error or the cause of its abort.
   */
  destroyed(error: Error | null): Promise<void>;
}

interface Parts extends Omit<JobContext, 'checkpointSoon'> {
  readonly phase: RunPhase;
  readonly events: EventBus;
  readonly jobRef: JobHolder;
  readonly limits: HostLimiters;
  readonly groups: Groups;
  readonly admission: Admission;
  readonly downloader: Downloader;
  readonly attachments: Attachments;
  readonly backlog: Backlog;
  readonly checkpoints: Checkpoints;
  readonly stallWatch: StallWatch;
  readonly delivery: Delivery;
  readonly fieldShares: FieldShares;
  readonly state: object;
  wake(): void;
  getRun(): Run;
}

/** Does the work of opening and closing a run: it opens at the first read, and closes after its last stream or an abort. */
export class Lifecycle {
  readonly closed: Promise<void>;
  readonly #parts: Parts;
  /** The attachments whose `open` hook has succeeded. Only these are closed. */
  readonly #opened: Attachment[] = [];
  readonly #cleanups: (() => void)[] = [];
  #jobOpening: Promise<void> | undefined;
  #closing: Promise<void> | undefined;
  /** The last stream, if its output was ended before the run closed. */
  #endedEarly: Readable | undefined;
  #abortCause: Error | undefined;
  #settle: (error: Error | undefined) => void = () => {};

  constructor(parts: Parts) {
    const { phase, limits, jobRef, signal, wake } = parts;
    this.#parts = parts;
    this.closed = new Promise((resolve, reject) => {
      this.#settle = (error) => (error ? reject(error) : resolve());
    });
    // The streams carry the error too, so nobody has to await this.
    this.closed.catch(() => {});
    phase.onStop(() => {
      jobRef.ifOpen?.stopping?.();
      limits.stop();
      wake();
    });
    phase.onAbort((cause) => this.#closeAfterAbort(cause));
    signal.addEventListener('abort', () => limits.close(signal.reason));
  }

  /** Ties a stream or hooks to the run. */
  join(attachment: Attachment, role: StageRole = 'items'): Membership {
    const { phase, attachments } = this.#parts;
    if (phase.name !== 'created' && (attachment.open || attachment.checkpoint || attachment.close)) {
      const message = `${attachment.name ?? 'A hook'} was attached after the run had started. Attach it before anything reads from the run.`;
      throw new SilklineError('ATTACHED_LATE', message);
    }
    const attached = attachments.add(attachment, role);
    return {
      leave: () => this.#leave(attached),
      destroyed: async (error) => {
        if (this.#endedEarly?.readableEnded && this.#endedEarly === attachment.stream) {
          await this.closed;
          if (this.#abortCause) throw this.#abortCause;
        }
        if (!attachments.isUnfinished(attached)) return;
        phase.destroyed(error ?? undefined);
        await this.#closing;
      },
    };
  }

  /** `run.attach`. A user's stream does not call its membership, so this listens for its end. */
  attach(attachment: Attachment): void {
    const { stream } = attachment;
    const known = stream && this.#parts.attachments.hasStream(stream);
    const membership = this.join(known ? { ...attachment, stream: undefined } : attachment, 'user');
    if (!stream || known) return;
    finished(stream, (error) => (error ? membership.destroyed(error) : membership.leave().catch(() => {})));
  }

  /** Opens only the downloader and the job, which is all that a side request needs. */
  openJob(): Promise<void> {
    this.#jobOpening ??= this.#openJob();
    return this.#jobOpening;
  }

  /** For a stage that makes items after its input has ended. Only the run's last checkpoint follows. */
  stopCheckpoints(): Promise<void> {
    return this.#parts.checkpoints.stop();
  }

  /** Opens the job and runs the open hooks. An abort can come during any `await`, so each is followed by a check. */
  async open(): Promise<void> {
    const { spider, options, signal, phase, jobRef, attachments, log, stats } = this.#parts;
    const run = this.#parts.getRun();
    phase.beginOpening();
    this.#watchSignal(options.signal);
    if (signal.aborted) return;
    this.#parts.stallWatch.start();
    await this.openJob();
    if (signal.aborted) return;
    if (jobRef.current.finished)
      return log.info(
        `The job ${options.job} is finished, so there is nothing to fetch. To crawl again, use a new job.`,
      );
    const spiderHooks = {
      name: 'the spider',
      open: () => spider.open?.(run),
      close: (reason: string) => spider.close?.(reason, run),
    };
    for (const hooks of [...attachments.all.map(({ attachment }) => attachment), spiderHooks]) {
      try {
        await hooks.open?.();
      } catch (error) {
        throw wrapError(error, 'OPEN_FAILED', `Opening ${hooks.name ?? 'an attachment'} failed`);
      }
      if (signal.aborted) return this.#runCloseHook(hooks, stats.finishReason ?? 'cancelled');
      this.#opened.push(hooks);
    }
    // The feeds' paths are committed before they get an item, so that a resumed job knows that the files are its own.
    if (jobRef.current.durable) await this.#parts.checkpoints.start();
    if (signal.aborted) return;
    this.#cleanups.push(watchStopLimits(run));
    this.#parts.groups.restore();
    this.#parts.events.emit('open', run);
  }

  #watchSignal(signal: AbortSignal | undefined): void {
    if (!signal) return;
    const cancel = (): void => {
      const error = new SilklineError('ABORT_ERR', 'The crawl was aborted.', { cause: signal.reason });
      this.#parts.phase.destroyed(Object.assign(error, { name: 'AbortError' }));
    };
    signal.addEventListener('abort', cancel);
    this.#cleanups.push(() => signal.removeEventListener('abort', cancel));
    if (signal.aborted) cancel();
  }

  async #openJob(): Promise<void> {
    const { admission, checkpoints, limits, jobRef, signal, state, stats, wake } = this.#parts;
    await this.#parts.downloader.open();
    const job = await openJob(
      { ...this.#parts, checkpointSoon: () => checkpoints.soon() },
      { wake, duplicate: (request) => admission.duplicate(request) },
    );
    if (signal.aborted) return job.close();
    jobRef.set(job);
    limits.useShared(job.sharedLimits);
    const saved = job.table<object>('run');
    Object.assign(state, saved.get('state'));
    stats.begin(saved.get('stats'));
    this.#parts.fieldShares.restore(job.table<SavedShares>('run').get('fields'));
  }

  async #leave(attached: Attached): Promise<void> {
    const { attachments, backlog, delivery, jobRef, options, phase, signal } = this.#parts;
    // Items in a buffer are not delivered yet: a commit must not count them, and an error must not destroy them.
    const outputsFirst = delivery.watched || options.expect;
    if (attachments.isLast(attached) && (outputsFirst || jobRef.ifOpen?.durable || phase.failsLater))
      await backlog.untilDrained();
    // A stream such as gzip writes its last items only when it ends. A store or a missed expectation must wait for that.
    const { stream } = attached.attachment;
    if (
      outputsFirst &&
      attachments.isLast(attached) &&
      isPiped(stream) &&
      !phase.failsLater &&
      !signal.aborted
    ) {
      this.#endedEarly = stream;
      await endPipedStreams(stream, signal).catch((error) => signal.aborted || phase.destroyed(error));
    }
    // After an abort the stream is about to be destroyed. It must not end normally, which would look like success.
    if (signal.aborted) return this.#closing;
    if (attachments.isLast(attached)) this.#closing ??= this.#closeNormally();
    attachments.ended(attached);
    if (!attachments.allEnded) return;
    await this.#closing;
    if (phase.error) throw phase.error;
  }

  /** Built-in streams emit `error` only once the run has closed, so that `pipeline` waits for the close hooks. */
  #closeAfterAbort(cause: Error | undefined): void {
    if (this.#closing) return;
    this.#abortCause = cause;
    const { phase, attachments } = this.#parts;
    // A stream that fails often destroys its neighbour first, with no error. The real error follows in the same turn.
    const closing: Promise<void> = nextTurn().then(() => {
      phase.fixCause();
      attachments.suppressErrors(phase.error !== undefined);
      attachments.destroy(phase.error ?? cause, closing);
      return this.#close(false);
    });
    this.#closing = closing;
  }

  async #closeNormally(): Promise<void> {
    const { phase, groups, checkpoints, jobRef, signal } = this.#parts;
    phase.drained();
    groups.warnOfOpen();
    await checkpoints.stop();
    const job = jobRef.ifOpen;
    const commits = Boolean(job?.durable && !job.finished && !signal.aborted);
    if (commits) await this.#attempt('The last checkpoint', () => checkpoints.now());
    await this.#close(commits);
  }

  /** The feeds close before the job is marked as finished, so that a kill between the two leaves a job that resumes. */
  async #close(commits: boolean): Promise<void> {
    const { phase, checkpoints, downloader, jobRef, stats, events } = this.#parts;
    const { reason } = phase;
    for (const cleanup of this.#cleanups) cleanup();
    this.#parts.stallWatch.stop();
    stats.end(reason);
    await checkpoints.stop();
    // The close hooks may read `stats.complete`, which in a shared job depends on the other workers too.
    if (!this.#parts.signal.aborted) {
      await this.#attempt('Reading the failures', async () => {
        stats.missing = (await jobRef.ifOpen?.countMissing?.()) ?? stats.missing;
      });
    }
    for (const hooks of this.#opened) await this.#runCloseHook(hooks, reason);
    // The close hooks may send side requests, which are recorded too.
    await this.#attempt('Closing the web archive', () => downloader.recording.close());
    for (const watcher of this.#parts.delivery.watchers) {
      await this.#attempt('Closing a store', () =>
        watcher.close(!phase.error && !this.#parts.signal.aborted),
      );
    }
    if (commits && !phase.error) {
      await this.#attempt('Closing the job', async () => {
        await checkpoints.commit();
        if (phase.exhausted) await jobRef.current.finish();
      });
    }
    phase.cancelWork();
    await this.#attempt('Closing the connections', () => downloader.close());
    await this.#attempt('Closing the job', () => jobRef.ifOpen?.close());
    if (phase.error) stats.end('failed');
    // This error comes last, because the outputs, the job and the stats must end as they do without it.
    const unmet = expectationError(this.#parts);
    if (unmet) phase.closeFailed(unmet);
    phase.closed();
    events.emit('close', phase.error && !unmet ? 'failed' : reason);
    this.#settle(phase.error);
  }

  #runCloseHook(hooks: Attachment, reason: string): Promise<void> {
    return this.#attempt(`Closing ${hooks.name ?? 'an attachment'}`, () => hooks.close?.(reason));
  }

  /** Every step of closing runs. The first error is the run's, and later ones are logged. */
  async #attempt(what: string, step: () => unknown): Promise<void> {
    const { phase, log } = this.#parts;
    try {
      await step();
    } catch (thrown) {
      const error = wrapError(thrown, 'CLOSE_FAILED', `${what} failed`);
      if (phase.error && phase.error.message !== error.message) log.error(error.message);
      phase.closeFailed(error);
    }
  }
}
