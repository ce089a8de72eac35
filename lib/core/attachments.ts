import type { ConcurrentTransform } from '../base/concurrent.js';
import type { Attachment } from '../model/attachment.js';

/** A stream's place in the pipeline. `items` is every built-in stream after the callbacks, `user` is `run.attach`. */
export type StageRole = 'source' | 'download' | 'parse' | 'callbacks' | 'items' | 'user';

/** An attachment with its role. Decisions use `role`; an attachment's `name` is only for display. */
export interface Attached {
  readonly role: StageRole;
  readonly attachment: Attachment;
}

type Stage = ConcurrentTransform<never, unknown>;

/** The streams and hooks that take part in a run, in the order of attaching. */
export class Attachments {
  readonly #all: Attached[] = [];
  /** The ones whose stream has not ended. */
  readonly #unfinished: Set<Attached> = new Set();
  readonly #stages: Map<StageRole, Stage> = new Map();
  /** The stream that was last piped into each stage. */
  readonly #inputs: Map<StageRole, unknown> = new Map();

  get all(): readonly Attached[] {
    return this.#all;
  }

  get downloadStage(): Stage | undefined {
    return this.#stages.get('download');
  }

  get callbackStage(): Stage | undefined {
    return this.#stages.get('callbacks');
  }

  /** Whether responses go from `download` through `parse` to `callbacks`, and no stream of the user's sees them. */
  get isDirect(): boolean {
    const feedsOnly = (from: StageRole, to: StageRole): boolean => {
      const stage = this.#stages.get(from);
      return stage === this.#inputs.get(to) && stage?.listenerCount('data') === 1;
    };
    return feedsOnly('download', 'parse') && feedsOnly('parse', 'callbacks');
  }

  get allEnded(): boolean {
    return this.#unfinished.size === 0;
  }

  add(attachment: Attachment, role: StageRole): Attached {
    const attached = { role, attachment };
    this.#all.push(attached);
    if (attachment.stream) this.#unfinished.add(attached);
    return attached;
  }

  /** Makes a stage that `createStage` has built available as `downloadStage` or `callbackStage`. */
  setStage(role: StageRole, stage: Stage): void {
    this.#stages.set(role, stage);
    stage.on('pipe', (input) => this.#inputs.set(role, input));
  }

  hasStream(stream: Attachment['stream']): boolean {
    return this.#all.some(({ attachment }) => attachment.stream === stream);
  }

  isUnfinished(attached: Attached): boolean {
    return this.#unfinished.has(attached);
  }

  isLast(attached: Attached): boolean {
    return this.#unfinished.size === 1 && this.#unfinished.has(attached);
  }

  ended(attached: Attached): void {
    this.#unfinished.delete(attached);
  }

  /**
   * In a chain made with `pipe`, only the last stream has an error listener, and an error without a listener ends the
   * process. So only the last built-in stream emits a failure to the user, and no stream emits a cancellation.
   */
  suppressErrors(failed: boolean): void {
    const streams = [...this.#unfinished];
    const reporting = failed ? streams.findLast(({ role }) => role !== 'user') : undefined;
    for (const each of streams) if (each !== reporting) each.attachment.stream?.on('error', () => {});
  }

  /** A built-in stream waits for `closed` by itself before it emits the error. A user's stream is destroyed after it. */
  destroy(error: Error | undefined, closed: Promise<void>): void {
    for (const { role, attachment } of [...this.#unfinished]) {
      if (role === 'user') closed.then(() => attachment.stream?.destroy(error));
      else attachment.stream?.destroy(error);
    }
  }
}
