import { SilklineError } from '../base/error.js';
import { redact } from '../base/terminal-text.js';
import type { FrontierListener } from '../contracts/frontier.js';
import type { Job } from '../contracts/job.js';
import type { JobContext } from './context.js';
import { memoryJob } from './memory-job.js';

/** Whether a job is in Redis rather than in a folder. Throws for other URLs, so that a typo creates no folder. */
export function isRedisJob(job: string): boolean {
  if (/^rediss?:\/\//i.test(job)) return true;
  if (!/^[a-z][\w+.-]+:\/\/|^rediss?:/i.test(job)) return false;
  const message = `"job" must be the path of a folder, or a redis:// or rediss:// URL, but got "${redact(job)}".`;
  throw new SilklineError('INVALID_OPTION', message);
}

/** Opens the job that the `job` option names, or an in-memory job if there is none. */
export async function openJob(context: JobContext, listener: FrontierListener): Promise<Job> {
  const { job, retryFailed } = context.options;
  if (job === undefined && retryFailed)
    throw new SilklineError('INVALID_OPTION', '"retryFailed" needs a "job": only a job keeps its failures.');
  if (job === undefined) return memoryJob(context, listener);
  if (isRedisJob(job)) return (await import('./redis/redis-job.js')).openRedisJob(context, listener);
  return (await import('./folder/folder-job.js')).openFolderJob(context, listener);
}
