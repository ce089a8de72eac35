/** The totals that every commit writes, so that opening a job does not have to count its records. */
export interface Summary {
  finished: boolean;
  startRead: boolean;
  /** Requests that are waiting or leased, and how many of them came from `start`. */
  queued: number;
  queuedFromStart: number;
  failed: number;
  /** How many queued requests name each callback. */
  callbacks: [name: string, count: number][];
  /** The next number for a request's or a failure's key. */
  serial: number;
  /** The round in which the next host is queued on disk. See `HostQueues`. */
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
