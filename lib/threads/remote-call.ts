import type { Run } from '../model/callback.js';
import type { CrawlResponse } from '../model/response.js';
import type { Batch, PackedOutput, PackedResponse } from './messages.js';
import { unpackError } from './pack-errors.js';
import { type PageScope, unpackOutput } from './pack-requests.js';
import { asBuffer, ownsMemory, packResponse } from './pack-responses.js';

/** The worker that has the call at present. */
export interface CallOwner {
  tell(type: 'more' | 'cancel'): void;
}

/** The main thread's side of one call of a callback. After a crash, another worker may continue it. */
export class RemoteCall {
  readonly response: CrawlResponse;
  owner: CallOwner | undefined;
  /** How many outputs have arrived. A second try leaves these out. */
  received = 0;
  /** Whether a batch has arrived from the present owner. */
  answered = false;
  /** Whether the consumer has lost interest. */
  cancelled = false;
  readonly #run: Run;
  readonly #page: PageScope;
  readonly #batches: object[][] = [];
  readonly #hadBody: boolean;
  #packed: PackedResponse | undefined;
  #ending: { error?: unknown } | undefined;
  #wake: (() => void) | undefined;

  /** Throws NOT_TRANSFERABLE if the response cannot cross. `mayMove` means that no other code holds its body. */
  constructor(run: Run, response: CrawlResponse, mayMove: boolean) {
    this.#run = run;
    this.response = response;
    this.#page = { openRequest: response.request.openRequest };
    this.#packed = packResponse(run, response, mayMove && ownsMemory(response.body));
    this.#hadBody = response.body.length > 0;
  }

  /** Whether the body was moved to a worker, and has not come back. */
  get lacksBody(): boolean {
    return this.#hadBody && this.response.body.length === 0;
  }

  /** The response for a worker. Its body is transferred, so the result can be sent only once. */
  takePacked(): PackedResponse {
    const packed = this.#packed ?? packResponse(this.#run, this.response);
    this.#packed = undefined;
    return packed;
  }

  receive({ outputs, lineage, body, done, error }: Batch): void {
    this.answered = true;
    if (body) this.response.restoreBody(asBuffer(body));
    this.#page.lineage ??= lineage && this.response.adoptLineage(lineage);
    const batch: object[] = [];
    try {
      for (const packed of JSON.parse(outputs) as PackedOutput[])
        batch.push(unpackOutput(packed, this.#page));
    } catch (thrown) {
      this.fail(thrown);
    }
    this.received += batch.length;
    this.#batches.push(batch);
    if (done) this.#ending ??= error ? { error: unpackError(error, this.#run) } : {};
    this.#wake?.();
  }

  fail(error: unknown): void {
    this.#ending ??= { error };
    this.#wake?.();
  }

  /** The callback's outputs, a batch at a time. It throws what the callback throws. */
  async *outputs(): AsyncGenerator<object[]> {
    try {
      while (this.#batches.length > 0 || !this.#ending) {
        const batch = this.#batches.shift();
        if (batch) {
          if (batch.length > 0) yield batch;
          this.owner?.tell('more');
        } else {
          await new Promise<void>((resolve) => {
            this.#wake = resolve;
          });
        }
      }
      if ('error' in this.#ending) throw this.#ending.error;
    } finally {
      this.cancelled = true;
      this.owner?.tell('cancel');
    }
  }
}
