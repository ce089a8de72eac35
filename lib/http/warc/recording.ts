import type { Recorder, Recording } from '../../contracts/recorder.js';

/** Opens the recorder of the option `warc` once: with the run, or for a side request that comes before that. */
export class LazyRecording implements Recording {
  /** Unset until the archive is open, and after it has closed. */
  current: Recorder | undefined;
  #openRecorder: (() => Promise<Recorder>) | undefined;
  #opening: Promise<void> | undefined;
  #closing: Promise<void> | undefined;

  use(openRecorder: () => Promise<Recorder>): void {
    this.#openRecorder = openRecorder;
  }

  async open(): Promise<void> {
    if (this.#closing) return;
    this.#opening ??= this.#openRecorder?.().then((recorder) => {
      this.current = recorder;
    });
    await this.#opening;
  }

  async checkpoint(): Promise<void> {
    await this.current?.checkpoint();
  }

  /** Only the first call reports a failure. */
  close(): Promise<void> {
    if (this.#closing) return this.#closing.catch(() => {});
    this.#closing = this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    await this.#opening?.catch(() => {});
    const recorder = this.current;
    this.current = undefined;
    await recorder?.close();
  }
}
