/** The record that every commit writes. With it, a job is opened without counting anything. */
export interface Summary {
  finished: boolean;
  startRead: boolean;
  /** Requests that wait or are under way, and how many of them came from `start`. */
  queued: number;
  queuedFromStart: number;
  failed: number;
  /** How many queued requests name each callback. */
  callbacks: [name: string, count: number][];
  /** The next number for a request's or a failure's key. */
  serial: number;
  /** The round of the next host ticket. */
  round: number;
}

export function emptySummary(): Summary {
  return {
    finished: false,
    startRead: false,
    queued: 0,
    queuedFromStart: 0,
    failed: 0,
    callbacks: [],
    serial: 0,
    round: 0,
  };
}
