import { printable, redact } from './terminal-text.js';
import { userLocation } from './user-location.js';

/** Warns about a likely mistake in the user's code. Only the first warning with each `key` is shown. */
export type Warn = (key: string, message: string) => void;

const MAX_KEYS = 1000;

/** A `Warn` that gives each new warning to `show`, with the line of the user's code if that is on the stack. */
export function warnOnceTo(show: Warn): Warn {
  const shown = new Set<string>();
  return (key, message) => {
    if (shown.has(key) || shown.size >= MAX_KEYS) return;
    shown.add(key);
    const location = userLocation(new Error());
    show(key, location ? `${message} (at ${location})` : message);
  };
}

/** For code that has no run and so no log, such as a query on the result of `parseHtml()`. */
export const warnWithoutRun: Warn = warnOnceTo((_key, message) =>
  process.emitWarning(printable(redact(message)), 'SilklineWarning'),
);
