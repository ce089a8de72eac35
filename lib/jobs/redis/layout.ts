import { randomBytes } from 'node:crypto';
import { SilklineError } from '../../base/error.js';
import type { Fingerprint } from '../../model/fingerprint.js';

/**
 * A job's keys, each behind `silkline:<name>:`.
 *
 * | `meta`              | hash: format, spider, id, queued, turn, startRead, finished                     |
 * | `q:<lane>:*`        | one BullMQ queue for each host, deleted whenever it is empty                     |
 * | `sizes`             | hash: how many requests wait in each lane that has any, waiting or leased        |
 * | `ready`, `later`    | sorted sets: lanes by their best priority, and by the time to look at them again |
 * | `busy`              | set: lanes with leased requests                                                  |
 * | `gate:<lane>`       | hash: a host's slots and delay                                                   |
 * | `seen`              | hash: the fingerprints                                                           |
 * | `starts`, `marks`   | sets: start requests that wait, and start groups that are done                   |
 * | `reader`            | the lease on reading `start`                                                     |
 * | `failed`            | hash: failed requests with their reasons                                         |
 * | `stats`, `writes`   | hashes by worker: its figures, and the number of its last write                   |
 * | `alive`, `sweep`    | expiring flags: a worker runs; stalled requests have just been looked for        |
 */
export const FORMAT = 1;

/** The set of the names of all jobs in a database. */
export const JOBS = 'silkline:jobs';

export function prefixOf(name: string): string {
  return `silkline:${encodeURIComponent(name)}:`;
}

/** A host as it appears in keys. */
export function laneOf(host: string): string {
  return encodeURIComponent(host);
}

export function hostOfLane(lane: string): string {
  return decodeURIComponent(lane);
}

/** 96 bits of a fingerprint. It is also the id of the request's BullMQ job. */
export function idOf(key: Fingerprint): string {
  return Buffer.from(key, 'latin1').toString('base64url', 0, 12);
}

export function randomId(): string {
  return randomBytes(12).toString('base64url');
}

export function checkFormat(format: number, job: string): void {
  if (format <= FORMAT) return;
  const message = `The job ${job} has format ${format}, and this version of Silkline reads up to format ${FORMAT}. Upgrade Silkline.`;
  throw new SilklineError('JOB_FORMAT', message);
}
