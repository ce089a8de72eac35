import type { FrontierListener } from '../model/frontier.js';
import type { Job } from '../model/job.js';
import type { Run } from '../model/run.js';
import { memoryJob } from './memory-job.js';

/** Opens what the `job` option names. */
export async function openJob(run: Run, listener: FrontierListener): Promise<Job> {
  return memoryJob(run, listener);
}
