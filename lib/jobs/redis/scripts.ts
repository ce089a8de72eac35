import { updateDepths } from './lua-depths.js';
import { syncHostLimit } from './lua-host-limit.js';
import { PRELUDE, poll, reindex, restoreLocks } from './lua-queues.js';
import { afterAdding, beforeAdding, claim, findSeen } from './lua-seen.js';

/**
 * Creates the job unless it exists. Arguments: the fields of a new job. Returns the fields of the stored job, which are
 * missing if only `meta` is gone. A new job must not start then, because it would skip every page as seen.
 */
const open = `
if call('EXISTS', P .. 'meta', P .. 'seen', P .. 'sizes') == 0 then call('HSET', P .. 'meta', unpack(ARGV, 3)) end
return call('HMGET', P .. 'meta', 'format', 'spider', 'id', 'finished')
`;

/** Takes or renews the lease on `start`. Arguments: the worker and the lease time. Returns 1 if the worker has it. */
const leaseStart = `
local holder = call('GET', P .. 'reader')
if (holder and holder ~= ARGV[3]) or call('HEXISTS', P .. 'meta', 'startRead') == 1 then return 0 end
call('SET', P .. 'reader', ARGV[3], 'PX', ARGV[4])
return 1
`;

/** Takes or renews the retry lock. Arguments: the worker and the lease time. Returns -1, or the other holder's time left. */
const lockRetries = `
local holder = call('GET', P .. 'retrier')
if holder and holder ~= ARGV[3] then return call('PTTL', P .. 'retrier') end
call('SET', P .. 'retrier', ARGV[3], 'PX', ARGV[4])
return -1
`;

/** Records that `start` has been read to its end. Arguments: the worker and the sequence number of this write. */
const endStart = `
call('HSET', P .. 'writes', ARGV[3], ARGV[4])
call('HSET', P .. 'meta', 'startRead', 1)
call('DEL', P .. 'reader', P .. 'marks')
notify('all', '')
`;

/** Marks the job as finished. It checks first, because another worker may have requeued the failures meanwhile. */
const finish = `
if call('EXISTS', P .. 'sizes') == 0 and call('HEXISTS', P .. 'meta', 'startRead') == 1 then
  call('HSET', P .. 'meta', 'finished', 1)
  call('DEL', P .. 'starts')
  -- Only a failed request that is retried could still find a shorter path.
  if call('EXISTS', P .. 'failed') == 0 then call('UNLINK', P .. 'depths', P .. 'links') end
end
`;

/** Argument: the worker that leaves. The remaining workers are notified, and their next poll sets `alive` again. */
const leave = `
if call('GET', P .. 'reader') == ARGV[3] then call('DEL', P .. 'reader') end
if call('GET', P .. 'retrier') == ARGV[3] then call('DEL', P .. 'retrier') end
call('DEL', P .. 'alive')
call('HDEL', P .. 'writes', ARGV[3])
notify('all', '')
`;

const bodies = {
  open,
  leaseStart,
  lockRetries,
  endStart,
  finish,
  leave,
  reindex,
  restoreLocks,
  poll,
  findSeen,
  claim,
  updateDepths,
  beforeAdding,
  afterAdding,
  syncHostLimit,
};

export type ScriptName = keyof typeof bodies;

/**
 * Each script with its command name. ARGV[1] is always the job's key prefix, and ARGV[2] is the worker's clock and the
 * job's id. The arguments that a script documents start at ARGV[3].
 */
export const scripts: [command: string, lua: string][] = Object.entries(bodies).map(([name, body]) => [
  commandOf(name as ScriptName),
  PRELUDE + body,
]);

export function commandOf(name: ScriptName): string {
  return `silkline:${name}`;
}
