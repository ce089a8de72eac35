// What a callback in a worker can have done on the main thread. `worker-run.ts` is the other side.

import type { SilklineError } from '../base/error.js';
import type { LogLevel } from '../base/log.js';
import { contextOf } from '../core/context.js';
import type { Gap } from '../core/delivery.js';
import { SHARED } from '../core/shared.js';
import { type Json, restoreValue } from '../jobs/stored-value.js';
import type { Run } from '../model/callback.js';
import { RequestError } from '../model/response.js';
import { categoryStoreOf } from '../spiders/category-store.js';
import type { Answer, Invocation, PackedError, PackedOutput, PackedRequest } from './messages.js';
import { packError, unpackError } from './pack-errors.js';
import { unpackOutput, unpackRequest } from './pack-requests.js';

/** An object of the main thread whose methods a worker can call. */
export type Target = [kind: 'categories' | 'spider'] | [kind: 'table' | 'session', name: string | undefined];

function objectOf(run: Run, [kind, name]: Target): object {
  if (kind === 'categories') return categoryStoreOf(run);
  if (kind === 'session') return run.session(name);
  if (kind === 'table') return contextOf(run).job.table(String(name));
  return Reflect.get(run.spider, SHARED);
}

/** For each run, the callbacks that have yielded a request from a list in any worker. */
const listFilters: WeakMap<Run, Set<string>> = new WeakMap();

export const mainFunctions = {
  log(
    run: Run,
    level: Exclude<LogLevel, 'silent'>,
    message: string,
    fields: Json,
    error?: PackedError,
  ): void {
    run.log[level](message, error ? unpackError(error) : restoreValue(fields));
  },
  /** The command line redirects the console of the main thread, so a worker's output goes through that. */
  print(_run: Run, stream: 'log' | 'error', text: string): void {
    console[stream]('%s', text.replace(/\n$/, ''));
  },
  warnOnce: (run: Run, key: string, message: string): void => contextOf(run).reporter.warnOnce(key, message),
  report: (run: Run, error: PackedError): void =>
    contextOf(run).reporter.report(unpackError(error) as SilklineError),
  addListFilter(run: Run, label: string): void {
    listFilters.set(run, (listFilters.get(run) ?? new Set<string>()).add(label));
  },
  isListFilter: (run: Run, label: string): boolean => listFilters.get(run)?.has(label) === true,
  count: (run: Run, name: string, by: number): void => run.stats.count(name, by),
  drop: (run: Run, dropped: PackedOutput, reason: string): void =>
    run.drop(unpackOutput(dropped, {}), reason),
  stop: (run: Run, reason: string | undefined): void => run.stop(reason),
  /** A pattern has skipped a part of a page, after an error in the user's function. */
  skipped(run: Run, { message, fields, cause }: PackedError, request: PackedRequest, key?: string): void {
    const thrown = cause && unpackError(cause);
    const error = new RequestError(String(fields?.code), message, unpackRequest(request), undefined, thrown);
    contextOf(run).failures.report(error, { kind: 'other', key });
  },
  gap: (run: Run, gap: Gap): void => contextOf(run).delivery.skipped(gap),
  stat: (run: Run, name: string): unknown =>
    name === 'toJSON' ? run.stats.toJSON() : Reflect.get(run.stats, name),
  progress: (run: Run): unknown => run.progress(),
  method(run: Run, target: Target, name: string, args: Json): unknown {
    const object = objectOf(run, target);
    const given = restoreValue(args) as unknown[];
    const result: unknown = Reflect.get(object, name).apply(
      object,
      target[0] === 'spider' ? [run, ...given] : given,
    );
    // `Map.set` returns the map, which nobody needs.
    return result === object ? undefined : result;
  },
} as const;

export type MainFunctions = typeof mainFunctions;

export function invoke(run: Run, { name, args }: Invocation): Answer {
  try {
    return { value: Reflect.apply(mainFunctions[name as keyof MainFunctions], undefined, [run, ...args]) };
  } catch (thrown) {
    return { error: packError(thrown) };
  }
}
