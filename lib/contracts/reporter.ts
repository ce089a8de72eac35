import type { SilklineError } from '../base/error.js';

/** Records errors, warnings and drops in the stats, the log and the events. */
export interface Reporter {
  /** Counts, logs and emits an error that the run survives. */
  report(error: SilklineError): void;
  /** Logs a warning the first time that `key` occurs. */
  warnOnce(key: string, message: string): void;
  /** Counts a request or response that was left out. The caller ends the request, if it is open. */
  countDrop(dropped: object, reason: string): void;
  /** Counts an item that was left out, and remembers it for `wasDropped`. */
  dropItem(item: object, reason: string): void;
  /** Whether this item has been dropped since the last time that this was asked. */
  wasDropped(item: object): boolean;
}
