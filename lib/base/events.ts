// biome-ignore lint/suspicious/noExplicitAny: listeners of every signature share one map
type Listener = (...args: any[]) => unknown;

/** Typed events. Without a listener `emit` is one look-up, and a listener that throws harms nobody else. */
export class Events<Map extends { [Name in keyof Map]: unknown[] }> {
  readonly #listeners: { [Name in keyof Map]?: Listener[] } = {};
  readonly #onFault: (name: keyof Map, thrown: unknown) => void;

  constructor(onFault: (name: keyof Map, thrown: unknown) => void) {
    this.#onFault = onFault;
  }

  /** Returns the function that removes the listener. */
  on<Name extends keyof Map>(name: Name, listener: (...args: Map[Name]) => unknown): () => void {
    this.#listeners[name] = [...(this.#listeners[name] ?? []), listener];
    return () => {
      this.#listeners[name] = this.#listeners[name]?.filter((each) => each !== listener);
    };
  }

  has(name: keyof Map): boolean {
    return Boolean(this.#listeners[name]?.length);
  }

  emit<Name extends keyof Map>(name: Name, first: Map[Name][0], second?: Map[Name][1]): void {
    const listeners = this.#listeners[name];
    if (listeners === undefined) return;
    for (const listener of listeners) {
      try {
        const result = listener(first, second);
        if (result instanceof Promise) result.catch((thrown) => this.#onFault(name, thrown));
      } catch (thrown) {
        this.#onFault(name, thrown);
      }
    }
  }
}
