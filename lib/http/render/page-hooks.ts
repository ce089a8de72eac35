// These functions run among the page's own scripts, because only there can its timers and its calls of `fetch` be seen.
// Each is sent as source text, so it can use nothing else from this module.

type AnyFunction = (...args: never[]) => unknown;

/** What a page's scripts are waiting for. */
export interface ScriptWork {
  /** The milliseconds until the last short timer fires, or 0 if there is none. */
  timeToLastTimer: number;
  /** The recent data requests whose answers the scripts do not have yet. */
  requests: number;
}

interface Listenable {
  addEventListener(type: string, listener: () => void, options: { once: boolean }): void;
}

declare const XMLHttpRequest: { prototype: { send(): void } };
declare const document: { querySelector(selector: string): { content: string } | null };
declare function dispatchEvent(event: Event): void;

/**
 * Runs before the page's scripts. It keeps the data requests and the timers of at most `maxDelay` for `readHooks`, and
 * tells `scrollDown` of each request by an event. A proxy leaves the name and the source text of a function as they are.
 */
export function installHooks(maxDelay: number): void {
  const page = globalThis as unknown as Record<string | symbol, AnyFunction>;
  const now = performance.now.bind(performance);
  const { apply } = Reflect;
  // A page may define globals of the same names.
  const [Custom, dispatch] = [CustomEvent, dispatchEvent];
  const dueTimes = new Map<unknown, number>();
  const startTimes = new Map<number, number>();
  let runningDelay: number | undefined;
  let requests = 0;

  const wrap = (
    owner: object,
    name: string,
    call: (original: AnyFunction, self: unknown, args: unknown[]) => unknown,
  ): void => {
    const functions = owner as Record<string, AnyFunction>;
    functions[name] = new Proxy(functions[name] as AnyFunction, { apply: call });
  };
  wrap(page, 'setTimeout', (original, self, args) => {
    const [callback, given, ...rest] = args;
    const delay = Number(given);
    if (typeof callback !== 'function' || !(delay > 0 && delay <= maxDelay))
      return apply(original, self, args);
    const run = (...values: unknown[]): void => {
      dueTimes.delete(id);
      runningDelay = delay;
      try {
        apply(callback, page, values);
      } finally {
        runningDelay = undefined;
      }
    };
    const id: unknown = apply(original, self, [run, delay, ...rest]);
    // A timer that sets itself again is a clock or a slide show, and never ends.
    if (delay !== runningDelay) dueTimes.set(id, now() + delay);
    return id;
  });
  for (const name of ['clearTimeout', 'clearInterval']) {
    wrap(page, name, (original, self, args) => {
      dueTimes.delete(args[0]);
      return apply(original, self, args);
    });
  }

  const beginRequest = (): (() => void) => {
    const detail = ++requests;
    dispatch(new Custom('silkline-request', { detail }));
    startTimes.set(detail, now());
    return () => {
      startTimes.delete(detail);
      dispatch(new Custom('silkline-response', { detail }));
    };
  };
  wrap(page, 'fetch', (original, self, args) =>
    (apply(original, self, args) as Promise<unknown>).finally(beginRequest()),
  );
  wrap(XMLHttpRequest.prototype, 'send', (original, self, args) => {
    (self as Listenable).addEventListener('loadend', beginRequest(), { once: true });
    return apply(original, self, args);
  });

  Object.defineProperty(page, Symbol.for('silkline'), {
    value: (): ScriptWork => {
      const refresh = document.querySelector('meta[http-equiv="refresh" i][content*="url" i]');
      const refreshDelay = Number.parseFloat(refresh?.content ?? '') * 1000;
      let left = refreshDelay <= maxDelay ? refreshDelay : 0;
      for (const due of dueTimes.values()) left = Math.max(left, due - now(), 1);
      const recent = [...startTimes.values()].filter((start) => now() - start < maxDelay);
      return { timeToLastTimer: left, requests: recent.length };
    },
  });
}

/** Gives the page's `ScriptWork`. */
export function readHooks(): unknown {
  return (globalThis as unknown as Record<symbol, AnyFunction | undefined>)[Symbol.for('silkline')]?.();
}
