import type { FrontierListener } from '../model/frontier.js';
import type { Job, Table } from '../model/job.js';
import type { Run } from '../model/run.js';
import { MemoryFrontier } from './memory-frontier.js';

/** The job of a run that keeps nothing. */
export function memoryJob(run: Run, listener: FrontierListener): Job {
  const frontier = new MemoryFrontier(run, listener);
  const tables = new Map<string, Table<unknown>>();
  return {
    frontier,
    durable: false,
    resumed: false,
    finished: false,
    table<T>(name: string): Table<T> {
      if (!tables.has(name)) tables.set(name, new Map());
      return tables.get(name) as Table<T>;
    },
    checkStorable: () => {},
    startTurn: async () => true,
    commit: async () => {},
    finish: async () => {},
    close: async () => frontier.close(),
  };
}
