import { SilklineError } from '../base/error.js';
import { redact } from '../base/terminal-text.js';
import type { FrontierListener } from '../model/frontier.js';
import type { Job } from '../model/job.js';
import type { Run } from '../model/run.js';
import { memoryJob } from './memory-job.js';

/** Whether a job is in Redis rather than in a folder. Any other URL is refused, so that a slip makes no folder. */
export function isRedisJob(job: string): boolean {
  if (/^rediss?:\/\//i.test(job)) return true;
  if (!/^[a-z][\w+.-]+:\/\/|^rediss?:/i.test(job)) return false;
  const message = `A job is the path of a folder, or a redis:// or rediss:// URL, but got "${redact(job)}".`;
  throw new SilklineError('INVALID_OPTION', message);
}

/** Opens what the `job` option names. */
export async function openJob(run: Run, listener: FrontierListener): Promise<Job> {
  const { job, retryFailed } = run.options;
  if (job === undefined && retryFailed)
    throw new SilklineError('INVALID_OPTION', '"retryFailed" needs a "job": only a job keeps its failures.');
  if (job === undefined) return memoryJob(run, listener);
  if (isRedisJob(job)) return (await import('./redis/redis-job.js')).openRedisJob(run, listener);
  return (await import('./folder/folder-job.js')).openFolderJob(run, listener);
}
