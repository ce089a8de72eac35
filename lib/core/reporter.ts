import type { SilklineError } from '../base/error.js';
import type { Log } from '../base/log.js';
import { type Stats, tally } from '../base/stats.js';
import { redact } from '../base/terminal-text.js';
import type { EventBus } from '../contracts/events.js';
import type { Reporter } from '../contracts/reporter.js';

/** A mistake in the spider itself comes again on every page, so each is logged once. */
const LOGGED_ONCE: ReadonlySet<string> = new Set([
  'UNKNOWN_CALLBACK',
  'INVALID_OUTPUT',
  'NOT_STORABLE',
  'UNKNOWN_OPTION',
  'INVALID_OPTION',
  'INVALID_SELECTOR',
]);

const MAX_KEYS = 10_000;

export function createReporter(parts: {
  stats: Stats;
  log: Log;
  events: EventBus;
  signal: AbortSignal;
}): Reporter {
  const { stats, log, events, signal } = parts;
  const logged = new Set<string>();
  const droppedItems = new WeakSet<object>();
  const isNew = (key: string): boolean =>
    !logged.has(key) && logged.size < MAX_KEYS && Boolean(logged.add(key));
  return {
    report(error: SilklineError): void {
      if (signal.aborted) return;
      const { code, message, url } = error;
      stats.countError(code, message, url);
      const key =
        code === 'INVALID_OUTPUT' ? message.split(' yielded ', 1)[0] : message.replace(/\w+:\/\/\S+/g, '');
      const repeat = LOGGED_ONCE.has(code) && !isNew(`${code} ${key}`);
      const level = repeat ? 'debug' : code === 'HTTP_STATUS' ? 'warn' : 'error';
      log[level](url === undefined || redact(message).includes(url) ? message : `${url}: ${message}`);
      events.emit('error', error);
    },

    warnOnce(key: string, message: string): void {
      if (isNew(key)) log.warn(message);
    },

    countDrop(dropped: object, reason: string): void {
      stats.drops++;
      tally(stats.dropsByReason, reason);
      events.emit('drop', dropped, reason);
    },

    dropItem(item: object, reason: string): void {
      if (typeof item === 'object' && item !== null) droppedItems.add(item);
      stats.itemDrops++;
      tally(stats.itemDropsByReason, reason);
      events.emit('drop', item, reason);
    },

    wasDropped: (item) => droppedItems.delete(item),
  };
}
