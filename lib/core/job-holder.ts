import type { Job, JobRef } from '../contracts/job.js';

/** Holds the run's job. The job opens later than the parts that use it are built. */
export class JobHolder implements JobRef {
  #job: Job | undefined;

  get current(): Job {
    if (!this.#job) throw new Error('The job is not open yet.');
    return this.#job;
  }

  get ifOpen(): Job | undefined {
    return this.#job;
  }

  set(job: Job): void {
    this.#job = job;
  }
}
