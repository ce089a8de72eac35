import type { SilklineError } from '../base/error.js';
import { tally } from '../base/stats.js';
import { redact } from '../base/terminal-text.js';
import { CrawlRequest } from '../model/request.js';
import { CrawlResponse } from '../model/response.js';
import type { Run } from '../model/run.js';
import type { Workings } from './workings.js';

/** Slips in the spider itself come again on every page, and one message is enough. */
const SAID_ONCE: ReadonlySet<string> = new Set([
  'UNKNOWN_CALLBACK',
  'INVALID_OUTPUT',
  'NOT_STORABLE',
  'UNKNOWN_OPTION',
  'INVALID_OPTION',
  'INVALID_SELECTOR',
]);

type Reporter = Pick<Run, 'report' | 'warnOnce' | 'drop' | 'wasDropped'>;

/** Where errors, warnings and drops meet the stats, the log and the events. */
export function createReporter(workings: Workings): Reporter {
  const said = new Set<string>();
  const droppedItems = new WeakSet<object>();
  const isNew = (key: string): boolean => !said.has(key) && said.size < 10_000 && Boolean(said.add(key));
  return {
    report(error: SilklineError): void {
      const { stats, log, events, signal } = workings.run;
      if (signal.aborted) return;
      const { code, message, url } = error;
      stats.countError(code, message, url);
      const key =
        code === 'INVALID_OUTPUT' ? message.split(' yielded ', 1)[0] : message.replace(/\w+:\/\/\S+/g, '');
      const repeat = SAID_ONCE.has(code) && !isNew(`${code} ${key}`);
      const level = repeat ? 'debug' : code === 'HTTP_STATUS' ? 'warn' : 'error';
      log[level](url === undefined || redact(message).includes(url) ? message : `${url}: ${message}`);
      events.emit('error', error);
    },

    warnOnce(key: string, message: string): void {
      if (isNew(key)) workings.run.log.warn(message);
    },

    drop(dropped: object, reason = 'dropped'): undefined {
      const { run, admission, ledger } = workings;
      const request = dropped instanceof CrawlResponse ? dropped.request : dropped;
      if (request instanceof CrawlRequest) {
        request.used = true;
        admission.countDrop(dropped, reason);
        // While its callback runs, the request must stay open for what that may still yield.
        if (!request.ticket?.inCallback) ledger.settle(request.ticket, 'dropped');
        return;
      }
      if (typeof dropped === 'object' && dropped !== null) droppedItems.add(dropped);
      run.stats.itemDrops++;
      tally(run.stats.itemDropsByReason, reason);
      run.events.emit('drop', dropped, reason);
    },

    wasDropped: (item) => droppedItems.delete(item),
  };
}
