// The `run` that a callback gets in a worker. Whatever it cannot do as the real one does ends the crawl with an error.

import { inspect } from 'node:util';
import type { SilklineError } from '../base/error.js';
import { LOG_LEVELS, type Log, type LogMethod } from '../base/log.js';
import { Stats } from '../base/stats.js';
import { CONTEXT, type RunContext } from '../core/context.js';
import type { Gap } from '../core/delivery.js';
import type { Loss } from '../core/failures.js';
import { SHARED } from '../core/shared.js';
import { type Json, restoreValue } from '../jobs/stored-value.js';
import type { Run, Settings, Spider } from '../model/callback.js';
import { watchFetch } from '../model/mistakes/unawaited.js';
import { createWarnings, WARNINGS } from '../model/mistakes/warnings.js';
import { settingsFrom } from '../model/options.js';
import { CrawlRequest, request as makeRequest } from '../model/request.js';
import { CrawlResponse, type RequestError } from '../model/response.js';
import type { Session } from '../model/session.js';
import { CATEGORY_STORE } from '../spiders/category-store.js';
import type { MainFunctions, Target } from './main-functions.js';
import type { MainLink, PackedOutput, PackedSettings } from './messages.js';
import { packError, unpackError } from './pack-errors.js';
import { packOutput, packRequest } from './pack-requests.js';
import { notThreadSafe, packProperties, packValue } from './pack-values.js';
import { readOnly } from './read-only.js';

type Arguments<Name extends keyof MainFunctions> =
  Parameters<MainFunctions[Name]> extends [Run, ...infer Rest] ? Rest : never;

const IN_A_HOOK = 'Use it in the spider\'s "open", "start" or "stages".';
const FOR_STATE = 'Count with run.stats.count(), pass values in "data", or keep the state in an item stage.';

/** The calls that a worker makes to the main thread. */
export class MainThread {
  readonly #link: MainLink;

  constructor(link: MainLink) {
    this.#link = link;
  }

  /** Does not wait. The main thread runs it before it sees any later output. */
  tell<Name extends keyof MainFunctions>(name: Name, ...args: Arguments<Name>): undefined {
    this.#link.send({ type: 'tell', name, args });
  }

  ask<Name extends keyof MainFunctions>(
    name: Name,
    ...args: Arguments<Name>
  ): ReturnType<MainFunctions[Name]> {
    const { value, error } = this.#link.ask({ name, args });
    if (error) throw unpackError(error);
    return value as ReturnType<MainFunctions[Name]>;
  }

  /** A proxy whose methods run on the main thread, each as one step. */
  remote<T extends object>(...target: Target): T {
    const call = (name: string, args: unknown[]): unknown =>
      this.ask(
        'method',
        target,
        name,
        packValue(target[0] === 'spider' ? args.slice(1) : args, `an argument of ${name}()`),
      );
    return new Proxy({} as T, {
      get: (_object, name) =>
        typeof name === 'string' && name !== 'then' ? (...args: unknown[]) => call(name, args) : undefined,
    });
  }

  /** Fails the whole run, so that a `try` in the callback cannot hide the error. */
  refuse(what: string, advice: string): never {
    const error = notThreadSafe(what, advice);
    this.fail(error);
    throw error;
  }

  fail(error: Error): void {
    this.#link.send({ type: 'fatal', error: packError(error) });
  }
}

function optionsIn(main: MainThread, { values, missing }: PackedSettings): Settings {
  const options = Object.assign(settingsFrom(), restoreValue(values));
  options.args = readOnly(options.args, () => main.refuse('write access to run.args', FOR_STATE));
  for (const name of missing) {
    const get = (): never =>
      main.refuse(`the option "${name}"`, "Import that value in the spider's module instead.");
    Object.defineProperty(options, name, { get, enumerable: false });
  }
  return Object.freeze(options);
}

function packFields(fields: unknown): Json {
  try {
    return packValue(fields, 'fields');
  } catch {
    return typeof fields === 'object' && fields !== null
      ? {
          ...Object.fromEntries(Object.entries(fields).map(([key, each]) => [key, inspect(each)])),
          ...packProperties(fields).values,
        }
      : inspect(fields);
  }
}

function logIn(main: MainThread, options: Settings): Log {
  const enabled: Log['enabled'] = (level) => LOG_LEVELS.indexOf(level) >= LOG_LEVELS.indexOf(options.log);
  const method =
    (level: Parameters<Log['enabled']>[0]): LogMethod =>
    (message, fields) => {
      if (!enabled(level)) return;
      const text =
        typeof message === 'string' ? message : inspect(message, { breakLength: Infinity, compact: true });
      if (fields instanceof Error) main.tell('log', level, text, null, packError(fields));
      else main.tell('log', level, text, packFields(fields));
    };
  return {
    debug: method('debug'),
    info: method('info'),
    warn: method('warn'),
    error: method('error'),
    enabled,
  };
}

/** Each figure is read from the main thread, so it is as fresh as it would be there. */
function statsIn(main: MainThread): Stats {
  const count = (name: string, by = 1): void => main.tell('count', name, by);
  const toJSON = (): unknown => main.ask('stat', 'toJSON');
  return new Proxy(new Stats(), {
    get(_stats, name): unknown {
      if (typeof name !== 'string') return undefined;
      if (name === 'count' || name === 'toJSON') return name === 'count' ? count : toJSON;
      return Object.freeze(main.ask('stat', name));
    },
    set: () => main.refuse('write access to run.stats', 'Count with run.stats.count().'),
  });
}

/** Only the event's listeners see what was dropped, so a part that cannot cross is left out. */
function packDropped(spider: Spider, dropped: object): PackedOutput {
  const request = dropped instanceof CrawlResponse ? dropped.request : dropped;
  try {
    return packOutput(spider, request, {});
  } catch {
    return request instanceof CrawlRequest ? { request: { url: request.url } } : { item: {} };
  }
}

/** The parts of `RunContext` that the built-in patterns use. */
function contextIn(main: MainThread, spider: Spider, options: Settings): object {
  const optionsFor: RunContext['optionsFor'] = ({ overrides }) => ({ ...options, ...overrides });
  const report = (error: RequestError | SilklineError, { key }: Loss): void => {
    const request = 'request' in error ? packRequest(spider, error.request) : { url: error.url ?? '' };
    main.tell('skipped', packError(error), request, key);
  };
  const job = { table: (name: string): object => main.remote('table', name) };
  const parts = {
    // A cancelled run ends its workers, so this is never aborted.
    signal: new AbortController().signal,
    optionsFor,
    reporter: { warnOnce: (key: string, message: string): void => main.tell('warnOnce', key, message) },
    failures: { report },
    delivery: { skipped: (gap: Gap): void => main.tell('gap', gap) },
    fail: (error: Error): void => main.fail(error),
    job,
    jobRef: { ifOpen: job },
  };
  return new Proxy(parts, {
    get: (known, name) => Reflect.get(known, name) ?? main.refuse('a stage or an output', IN_A_HOOK),
  });
}

/** A callback's `this`. Each thread has its own spider, so a value that is kept on it would differ between them. */
function guarded(main: MainThread, spider: Spider): Spider {
  return new Proxy(spider, { set: (_spider, name) => main.refuse(`this.${String(name)}`, FOR_STATE) });
}

export function createWorkerRun(
  main: MainThread,
  spider: Spider,
  settings: PackedSettings,
  fetch: (request: CrawlRequest) => Promise<CrawlResponse>,
): Run {
  const options = optionsIn(main, settings);
  const context = contextIn(main, spider, options);
  const warnings = createWarnings(
    (key, message) => main.tell('warnOnce', key, message),
    (error) => main.tell('report', packError(error)),
  );
  const fetchAny: Run['fetch'] = async (target, init = {}) =>
    fetch(target instanceof CrawlRequest ? target.with(init) : makeRequest(target, init));
  const run: Run & Record<symbol, unknown> = {
    spider: guarded(main, spider),
    options,
    log: logIn(main, options),
    stats: statsIn(main),
    get args() {
      return options.args;
    },
    fetch: (target, init) => watchFetch(fetchAny(target, init), warnings),
    drop: (dropped, reason = 'dropped') => main.tell('drop', packDropped(spider, dropped), reason),
    stop: (reason) => main.tell('stop', reason),
    session: (name) => main.remote<Session>('session', name),
    progress: () => main.ask('progress') as ReturnType<Run['progress']>,
    get state() {
      return main.refuse('run.state', FOR_STATE);
    },
    get source() {
      return main.refuse('run.source', 'Yield the request instead.');
    },
    get closed() {
      return main.refuse('run.closed', IN_A_HOOK);
    },
    on: () => main.refuse('run.on()', IN_A_HOOK),
    attach: () => main.refuse('run.attach()', IN_A_HOOK),
    idle: () => main.refuse('run.idle()', IN_A_HOOK),
    [CONTEXT]: () => context,
    [WARNINGS]: warnings,
    [CATEGORY_STORE]: main.remote('categories'),
    [SHARED]: main.remote('spider'),
  };
  return run;
}
