import type { Writable } from 'node:stream';

/** A stage that can take a failed item or file again. */
export interface RetryStage {
  readonly name: string;
  /** Resolves when the stage has taken over, so that a checkpoint waits for the rest of the work. */
  retry(item: object, details: unknown): Promise<unknown>;
}

/** Writes to a stage from outside its pipe. An error is the stream's own, and ends the run. */
export function writeInto(stream: Writable, input: object): Promise<unknown> {
  return new Promise((resolve) => stream.write(input, resolve));
}

/** Gives the stages ids by which a later run of the job finds them. */
export class RetryStages {
  readonly #all: RetryStage[] = [];

  add(name: string, retry: RetryStage['retry']): RetryStage {
    const stage = { name, retry };
    this.#all.push(stage);
    return stage;
  }

  /** The id includes how many stages have this name. If one is added or removed, an item cannot enter the wrong one. */
  idOf(stage: RetryStage): string {
    const namesakes = this.#all.filter(({ name }) => name === stage.name);
    return `${stage.name} ${namesakes.indexOf(stage) + 1} of ${namesakes.length}`;
  }

  /** Whether `stage` was created after `other`, which in a pipeline puts it further down. */
  isAfter(stage: RetryStage, other: RetryStage): boolean {
    return this.#all.indexOf(stage) > this.#all.indexOf(other);
  }

  find(id: string): RetryStage | undefined {
    return this.#all.find((stage) => this.idOf(stage) === id);
  }
}
