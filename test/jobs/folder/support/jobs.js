import { join } from 'node:path';
import { tempFolder } from '../../../support/programs.js';

/** The path of a job folder that does not exist yet. */
export function newJob(t) {
  return join(tempFolder(t), 'job');
}

/** Numbers from 0 to below 1, the same for the same seed. */
export function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = Math.imul(state, 1664525) + 1013904223;
    return (state >>> 8) / 2 ** 24;
  };
}

/** A spider for `offline()` options, which crawls the pages 0 to `count - 1` and yields their numbers. */
export function counting(count, more = {}) {
  return {
    name: 'test',
    start: Array.from({ length: count }, (_, n) => `http://127.0.0.1/${n}`),
    parse: (response) => ({ n: Number(new URL(response.url).pathname.slice(1)) }),
    ...more,
  };
}

export const numbersOf = (items) => items.map(({ n }) => n).sort((a, b) => a - b);
