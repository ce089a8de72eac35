import type { Readable, Writable } from 'node:stream';

/** A stream or a resource that takes part in a run's life. Hooks run in the order of attaching. */
export interface Attachment {
  /** What the progress display calls it. */
  name?: string;
  /** The run closes after this stream, stops if it is destroyed, and lets it run empty before each checkpoint. */
  stream?: Readable | Writable;
  /** Whether it is working on an item that no stream holds. Checkpoints and `run.idle()` wait until it is not. */
  busy?(): boolean;
  /** Runs before the first request, with `run.state` restored. An exception fails the run. */
  open?(): unknown;
  /** Runs at a job's checkpoint, while no item is under way. Make output durable, and note how far in `run.state`. */
  checkpoint?(): unknown;
  /** Runs once, however the run ends, if `open` succeeded. */
  close?(reason: string): unknown;
}

/** A run's queue and pipeline at one moment. */
export interface Progress {
  /** Requests that wait in the frontier. */
  queued: number;
  /** Requests between the source and the end of their callback. */
  open: number;
  /** Requests that are being downloaded. */
  downloading: number;
  /** The size of the bodies inside the pipeline. */
  heldBytes: number;
  /** What the crawl is waiting for: a stage's name, `output`, `start` or `host limits`. */
  heldAt: string | undefined;
}
