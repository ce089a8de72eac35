import { setImmediate as nextTurn } from 'node:timers/promises';
import { contextOf } from '../../core/context.js';
import type { Run } from '../../model/callback.js';
import { outputsOf } from '../../model/outputs.js';
import type { CrawlResponse } from '../../model/response.js';
import { skip } from '../walk.js';

const RECORDS_A_TURN = 1024;

/** Lets downloads, timers and a cancellation through while a long file is read. */
export function turns(run: Run): { due(): boolean; take(): Promise<void> } {
  let count = 0;
  return {
    due: () => ++count % RECORDS_A_TURN === 0,
    take: () => nextTurn().then(() => contextOf(run).signal.throwIfAborted()),
  };
}

/** One record of a feed, and its number for messages. */
export interface Numbered<Value> {
  value: Value;
  number: number;
}

/** The outputs of `onRecord` for each record. An exception is reported, and costs that record alone. */
export async function* eachRecord<Value>(
  records: Iterable<Numbered<Value>>,
  onRecord: (value: Value) => unknown,
  noun: string,
  response: CrawlResponse,
  run: Run,
): AsyncGenerator<object> {
  const turn = turns(run);
  for (const { value, number } of records) {
    if (turn.due()) await turn.take();
    try {
      const result = onRecord(value);
      // Most records give one plain item, which needs no generator of its own.
      if (result && Object.getPrototypeOf(result) === Object.prototype) yield result;
      else if (result != null) yield* outputsOf(() => result);
    } catch (thrown) {
      skip(`${noun} ${number}`, thrown, response, run);
    }
  }
}
