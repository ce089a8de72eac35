// Node ends the process when a promise rejects and nothing handles it. A forgotten `await` must not end a crawl.
import { wrapError } from '../../base/error.js';
import type { Warnings } from './warnings.js';

export const AWAIT_ADVICE =
  'Write "const page = await response.fetch(url)" in an async callback. For several pages, await Promise.all(…).';

/** A call of `fetch`, and whether any code has taken responsibility for its failure. */
export class WatchedFetch<Value = unknown> {
  handled = false;
  /** What the user's code gets. */
  readonly promise: Promise<Value>;
  readonly #warnings: Warnings;
  #isDue = false;
  #failure: { thrown: unknown } | undefined;

  constructor(fetching: Promise<Value>, warnings: Warnings) {
    this.#warnings = warnings;
    this.promise = this.watch(fetching);
  }

  /** From now on, a failure is reported unless it is handled. Until then, the code may still come to its `await`. */
  due(): void {
    this.#isDue = true;
    if (this.#failure) setImmediate(() => this.#report());
  }

  watch<T>(promise: Promise<T>): Promise<T> {
    const watched = new WatchedPromise<T>((resolve, reject) => promise.then(resolve, reject));
    watched.fetch = this;
    Promise.prototype.then.call(watched, undefined, (thrown) => {
      this.#failure = { thrown };
      if (this.#isDue) this.due();
    });
    return watched;
  }

  #report(): void {
    if (this.handled || !this.#failure) return;
    this.handled = true;
    this.#warnings.warn('unawaited', `A fetch() failed, and no code was waiting for it. ${AWAIT_ADVICE}`);
    this.#warnings.report(
      wrapError(this.#failure.thrown, 'CALLBACK_FAILED', 'The code after a fetch() threw'),
    );
  }
}

/** The promise to give to the user's code. A callback's `pending` fetches become due when it ends, and others at once. */
export function watchFetch<Value>(
  fetching: Promise<Value>,
  warnings: Warnings,
  pending?: WatchedFetch[],
): Promise<Value> {
  const fetch = new WatchedFetch(fetching, warnings);
  if (pending?.at(-1)?.handled) pending.pop();
  if (pending) pending.push(fetch);
  else fetch.due();
  return fetch.promise;
}

/** `await` calls `then` on a subclass, with a handler for the rejection. That shows whether the promise is awaited. */
class WatchedPromise<T> extends Promise<T> {
  fetch: WatchedFetch | undefined;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  // biome-ignore lint/suspicious/noThenProperty: this is a promise
  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((thrown: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    const next = super.then(onValue, onError);
    if (!this.fetch) return next;
    if (typeof onError !== 'function') return this.fetch.watch(next);
    this.fetch.handled = true;
    return next;
  }
}
