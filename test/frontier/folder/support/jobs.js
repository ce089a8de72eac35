import { join } from 'node:path';
import { CrawlResponse } from 'silkline';
import { tempFolder } from '../../../support/programs.js';

/** The path of a job folder that does not exist yet. */
export function newJob(t) {
  return join(tempFolder(t), 'job');
}

/** Options under which a middleware answers every request, and nothing is sent. */
export function answering(answer = () => ({})) {
  return { robots: false, middleware: [async (request) => new CrawlResponse(request, answer(request))] };
}

/** Numbers from 0 to below 1, the same for the same seed. */
export function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = Math.imul(state, 1664525) + 1013904223;
    return (state >>> 8) / 2 ** 24;
  };
}
