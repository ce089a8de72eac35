import { isNewGroup } from '../group.js';
import { CrawlRequest, NO_DATA } from '../request.js';
import type { CrawlResponse } from '../response.js';
import { checkFields, checkIsItem, warnOnReturn } from './items.js';
import type { ReuseWatch } from './reused-objects.js';
import { AWAIT_ADVICE } from './unawaited.js';
import { type Warnings, warningsOf } from './warnings.js';

/** How deep the items of an inspected call are searched. In other calls, only the top level is. */
const INSPECTED_DEPTH = 3;

/** Looks for likely mistakes in what one call of a callback yields. */
export class OutputWatch {
  readonly onReturn: (value: unknown) => void;
  readonly #warnings: Warnings;
  readonly #label: string;
  readonly #reuse: ReuseWatch | undefined;
  #lastItem: object | undefined;
  #isEager = false;

  /** Make it before the callback runs. `groupData` is passed in, because a job notices who reads `response.group`. */
  constructor(run: object, label: string, response: CrawlResponse | undefined, groupData?: unknown) {
    this.#warnings = warningsOf(run);
    this.#label = label;
    this.onReturn = warnOnReturn(run, label);
    this.#reuse = this.#warnings.reused.watch(label, [response?.data, groupData]);
    if (response) response.call = { reuse: this.#reuse, fetches: response.call?.fetches ?? [] };
  }

  /** Takes what the callback has returned. In an array, a reused object has its last value before any can be seen. */
  result(result: unknown): unknown {
    this.#isEager = Array.isArray(result) || result instanceof Promise;
    return result;
  }

  output(output: object): void {
    if (output instanceof CrawlRequest || isNewGroup(output)) {
      // A request with a lineage was made by a response, which has shown its data already.
      if (this.#reuse && output.data !== NO_DATA && !Reflect.get(output, 'lineage'))
        this.#reuse(output.data, 'data');
      return;
    }
    this.#reuse?.(output, 'item');
    if (this.#reuse) checkIsItem(output, this.#label, this.#warnings.warn);
    if (output === this.#lastItem && (this.#isEager || !this.#reuse))
      this.#warnings.reused.warnAbout(this.#label, 'item');
    this.#lastItem = output;
    checkFields(output, this.#label, this.#warnings.warn, this.#reuse ? INSPECTED_DEPTH : 0);
  }

  /** The callback has run to its end. */
  ended(response: CrawlResponse | undefined): void {
    if (!response?.call?.fetches.some((fetch) => !fetch.handled)) return;
    this.#warnings.warn(
      'unawaited',
      `${this.#label} ended without waiting for response.fetch(). ${AWAIT_ADVICE}`,
    );
  }
}
