import type { Recorder, Recording } from '../../contracts/recorder.js';

/** Opens the recorder of the option `warc` once: with the run, or for a side request that comes before that. */
export class LazyRecording implements Recording {
  /** Unset until the archive is open, and after it has closed. */
  current: Recorder | undefined;
  #openRecorder: (() => Promise<Recorder>) | undefined;
  #opening: Promise<void> | undefined;
  #closed = false;

  use(openRecorder: () => Promise<Recorder>): void {
    this.#openRecorder = openRecorder;
  }

  async open(): Promise<void> {
    if (this.#closed) return;
    this.#opening ??= this.#openRecorder?.().then((recorder) => {
      this.current = recorder;
    });
    await this.#opening;
  }

  async checkpoint(): Promise<void> {
    await this.current?.checkpoint();
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#opening?.catch(() => {});
    const recorder = this.current;
    this.current = undefined;
    await recorder?.close();
  }
}
