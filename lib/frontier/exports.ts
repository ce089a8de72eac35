export type { JobFailure, JobReport, ReadJobOptions } from './job-report.js';
export { readJob } from './read-job.js';
