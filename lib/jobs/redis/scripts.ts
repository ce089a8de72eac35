import { gate } from './lua-gate.js';
import { PRELUDE, place, survey } from './lua-lanes.js';
import { afterAdding, beforeAdding, claim, sift } from './lua-seen.js';

/** Arguments: the fields of a new job. Returns the fields of the job that is there. */
const open = `
if call('EXISTS', P .. 'meta') == 0 then call('HSET', P .. 'meta', unpack(ARGV, 3)) end
return call('HMGET', P .. 'meta', 'format', 'spider', 'id', 'finished')
`;

/** Arguments: the worker and the lease. Returns 1 while the turn to read `start` is that worker's. */
const startTurn = `
local holder = call('GET', P .. 'reader')
if (holder and holder ~= ARGV[3]) or call('HEXISTS', P .. 'meta', 'startRead') == 1 then return 0 end
call('SET', P .. 'reader', ARGV[3], 'PX', ARGV[4])
return 1
`;

/** Arguments: the worker and the number of this write. */
const endStart = `
call('HSET', P .. 'writes', ARGV[3], ARGV[4])
call('HSET', P .. 'meta', 'startRead', 1)
call('DEL', P .. 'reader', P .. 'marks')
notify('all', '')
`;

/** Another worker may have queued the failures again meanwhile. */
const finish = `
if call('EXISTS', P .. 'sizes') == 0 and call('HEXISTS', P .. 'meta', 'startRead') == 1 then
  call('HSET', P .. 'meta', 'finished', 1)
  call('DEL', P .. 'starts')
end
`;

/** Argument: the worker. Those that stay are told, and raise the flag again. */
const leave = `
if call('GET', P .. 'reader') == ARGV[3] then call('DEL', P .. 'reader') end
call('DEL', P .. 'alive')
call('HDEL', P .. 'writes', ARGV[3])
notify('all', '')
`;

const bodies = {
  open,
  startTurn,
  endStart,
  finish,
  leave,
  place,
  survey,
  sift,
  claim,
  beforeAdding,
  afterAdding,
  gate,
};

export type ScriptName = keyof typeof bodies;

/** Each script under the name of its command. Its first arguments are the job's prefix, and the worker's clock with the job's id. */
export const scripts: [command: string, lua: string][] = Object.entries(bodies).map(([name, body]) => [
  commandOf(name as ScriptName),
  PRELUDE + body,
]);

export function commandOf(name: ScriptName): string {
  return `silkline:${name}`;
}
