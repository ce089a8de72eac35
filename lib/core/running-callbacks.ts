/** One callback that is running. */
export interface RunningCallback {
  /** For messages: `The callback "product" for https://…`. */
  readonly label: string;
}

/** The callbacks that are running, so that a stall or a late checkpoint can name the one that it waits for. */
export class RunningCallbacks {
  readonly #running: Set<RunningCallback> = new Set();

  get oldest(): RunningCallback | undefined {
    return this.#running.values().next().value;
  }

  has(callback: RunningCallback): boolean {
    return this.#running.has(callback);
  }

  begin(label: string): RunningCallback {
    const callback = { label };
    this.#running.add(callback);
    return callback;
  }

  end(callback: RunningCallback): void {
    this.#running.delete(callback);
  }
}
