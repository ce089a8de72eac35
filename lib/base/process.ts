import { codeOf } from './error.js';

/** Whether a process with this ID exists on this machine. A process of another user counts too. */
export function processExists(pid: number): boolean {
  try {
    // Signal 0 is not delivered. It only checks for the process.
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}
