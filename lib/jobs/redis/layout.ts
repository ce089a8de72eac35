import { randomBytes } from 'node:crypto';
import { SilklineError } from '../../base/error.js';
import type { Fingerprint } from '../../model/fingerprint.js';

/**
 * The version of the stored format. A job has these keys, each with the prefix `silkline:<name>:`.
 *
 * | `meta`           | hash: format, spider, id, queued, turn (round-robin), startList, startRead, finished  |
 * | `q:<queue>:*`    | one BullMQ queue for each host, deleted whenever it is empty                          |
 * | `sizes`          | hash: the number of waiting requests of each queue that has waiting or leased ones    |
 * | `ready`          | sorted set: queues with a request that can be leased, by their highest priority       |
 * | `later`          | sorted set: queues by the time at which to reindex them                               |
 * | `busy`           | set: queues with leased requests                                                      |
 * | `gate:<queue>`   | hash: a host's slots and delay                                                        |
 * | `seen`           | hash: the seen fingerprints                                                           |
 * | `depths`         | hash: under `maxDepth`, each page's least depth                                       |
 * | `links`          | hash: under `maxDepth`, what each page has led to                                     |
 * | `starts`         | set: the start requests that wait                                                     |
 * | `marks`          | set: the groups of `start` that are complete                                          |
 * | `reader`         | the worker that holds the lease on reading `start`                                    |
 * | `failed`         | hash: failed requests with their reasons                                              |
 * | `answered`       | hash: a page that each origin has answered. It is a hint, and may be missing          |
 * | `kept`           | hash: failed items and files (since format 2)                                         |
 * | `retrier`        | the worker that retries the failed items, files and groups                            |
 * | `stats`          | hash: each worker's stats                                                             |
 * | `writes`         | hash: the sequence number of each worker's latest write                               |
 * | `alive`          | expiring flag: a worker is running                                                    |
 * | `sweep`          | expiring flag: a worker has just checked for stalled requests                         |
 * | `probe:*`        | a scratch queue that exists only while a worker checks BullMQ's layout                |
 */
export const FORMAT = 2;

/** The set of the names of all jobs in a database. */
export const JOBS = 'silkline:jobs';

export function prefixOf(name: string): string {
  return `silkline:${encodeURIComponent(name)}:`;
}

/** The name of a host's queue, as it appears in keys. */
export function queueNameOf(host: string): string {
  return encodeURIComponent(host);
}

export function hostOfQueue(queueName: string): string {
  return decodeURIComponent(queueName);
}

/** The first 96 bits of a fingerprint. This is also the id of the request's BullMQ job. */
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
