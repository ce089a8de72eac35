import { isRecord } from '../../base/check.js';
import type { Warn } from '../../base/warn.js';

/** For each option that is a time, the value below which it was probably meant as seconds. */
const SECONDS_BELOW: ReadonlyMap<string, number> = new Map([
  ['delay', 10],
  ['timeout', 31],
  ['connectTimeout', 31],
  ['idleTimeout', 31],
  ['maxTime', 31],
  ['cacheExpiry', 1],
  ['checkpointInterval', 1],
  ['checkpointTimeout', 1],
  ['hostPatience', 1],
  ['maxCrawlDelay', 1],
  ['maxDelay', 1],
  ['maxRetryAfter', 1],
  ['retryDelay', 1],
  ['stallTimeout', 1],
  ['startDelay', 1],
  ['wait', 10],
]);

/** Warns about each time in a run's or a request's options that seems to be in seconds. */
export function checkDurations(options: object, warn: Warn): void {
  for (const name in options) {
    const value: unknown = Reflect.get(options, name);
    if (typeof value === 'number' && value > 0 && value < (SECONDS_BELOW.get(name) ?? 0)) {
      warn(
        `seconds ${name}`,
        `Times are in milliseconds, so "${name}" is ${value} ms. For ${value} s, write ${name}: ${Math.round(value * 1000)}.`,
      );
    }
    for (const inner of nestedOptions(name, value)) if (isRecord(inner)) checkDurations(inner, warn);
  }
}

function nestedOptions(name: string, value: unknown): readonly unknown[] {
  if (name === 'autoThrottle' || name === 'render') return [value];
  return (name === 'hosts' || name === 'actions') && value ? Object.values(value) : [];
}
