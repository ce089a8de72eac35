import type { FrontierListener } from '../contracts/frontier.js';
import type { Job, Table } from '../contracts/job.js';
import { memoryDepths } from '../frontier/local-depths.js';
import { MemoryFrontier } from '../frontier/memory-frontier.js';
import type { JobContext } from './context.js';

/** The job of a run without the `job` option. Nothing outlives the process. */
export function memoryJob(context: JobContext, listener: FrontierListener): Job {
  const frontier = new MemoryFrontier(context, listener);
  const tables = new Map<string, Table<unknown>>();
  return {
    frontier,
    depths: memoryDepths(),
    durable: false,
    resumed: false,
    finished: false,
    table<T>(name: string): Table<T> {
      if (!tables.has(name)) tables.set(name, new Map());
      return tables.get(name) as Table<T>;
    },
    checkStorable: () => {},
    acquireStart: async () => true,
    commit: async () => {},
    finish: async () => {},
    close: async () => frontier.close(),
  };
}
