import { resolve } from 'node:path';
import { checkOptions, describe, is } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import type { JobReport, ReadJobOptions } from './job-report.js';
import { isRedisJob } from './open-job.js';

/** Reports the progress of the job in a folder or at a `redis://` URL. It changes nothing, and works during a crawl. */
export async function readJob(job: string, options?: ReadJobOptions): Promise<JobReport> {
  if (!is.name.test(job))
    throw new SilklineError(
      'INVALID_OPTION',
      `readJob() takes a folder or a redis:// URL, but got ${describe(job)}.`,
    );
  checkOptions('readJob()', options, { maxFailures: is.count });
  const maxFailures = options?.maxFailures ?? 100;
  if (isRedisJob(job)) return (await import('./redis/read-redis-job.js')).readRedisJob(job, maxFailures);
  return (await import('./folder/read-folder.js')).readFolderJob(resolve(job), maxFailures);
}
