import { setImmediate as nextTurn } from 'node:timers/promises';
import { contextOf } from '../../core/context.js';
import type { Run } from '../../model/callback.js';
import { warnOnReturn } from '../../model/mistakes/items.js';
import { outputsOf } from '../../model/outputs.js';
import type { CrawlResponse } from '../../model/response.js';
import { reportSkipped } from '../following.js';

const RECORDS_PER_TURN = 1024;

/**
 * Yields to the event loop at intervals while a long file is read, so that downloads, timers and cancellation
 * work. Call `due()` for each record, and await `pause()` when it returns true.
 */
export function eventLoopYielder(run: Run): { due(): boolean; pause(): Promise<void> } {
  let count = 0;
  return {
    due: () => ++count % RECORDS_PER_TURN === 0,
    pause: () => nextTurn().then(() => contextOf(run).signal.throwIfAborted()),
  };
}

/** One record of a feed, and its number for messages. */
export interface Numbered<Value> {
  value: Value;
  number: number;
}

/**
 * Yields the outputs of `onRecord` for each record. If it throws, the error is reported and only that record
 * is skipped.
 */
export async function* eachRecord<Value>(
  records: Iterable<Numbered<Value>>,
  onRecord: (value: Value) => unknown,
  noun: string,
  response: CrawlResponse,
  run: Run,
): AsyncGenerator<object> {
  const yielder = eventLoopYielder(run);
  const onReturn = warnOnReturn(run, `The function for each ${noun}`);
  for (const { value, number } of records) {
    if (yielder.due()) await yielder.pause();
    try {
      const result = onRecord(value);
      // Most records give one plain item, which needs no generator of its own.
      if (result && Object.getPrototypeOf(result) === Object.prototype) yield result;
      else if (result != null) yield* outputsOf(() => result, onReturn);
    } catch (thrown) {
      reportSkipped(`${noun} ${number}`, thrown, response, run);
    }
  }
}
