import { REINDEX } from './lua-queues.js';

/**
 * The set of seen fingerprints is a hash. The first 4 characters (24 bits) of an id name a field, and the field's value
 * concatenates the other 12 characters of each such id. A Redis set would take five times the memory.
 */
const SEEN = `
local function has(id)
  local bucket = call('HGET', P .. 'seen', string.sub(id, 1, 4))
  return bucket and string.find(bucket, string.sub(id, 5), 1, true) ~= nil, bucket
end

local function mark(id)
  local known, bucket = has(id)
  if not known then call('HSET', P .. 'seen', string.sub(id, 1, 4), (bucket or '') .. string.sub(id, 5)) end
  return not known
end
`;

/** Arguments: fingerprints. Returns 1 for each that has been seen. */
export const findSeen = `${SEEN}
local found = {}
for i = 3, #ARGV do found[i - 2] = has(ARGV[i]) and 1 or 0 end
return found
`;

/** Arguments: pairs of a fingerprint and the id of a claim on it. Returns 1 for each claim that holds. */
export const claim = `${SEEN}
local won = {}
for i = 3, #ARGV, 2 do
  if mark(ARGV[i]) then mark(ARGV[i + 1]) end
  won[#won + 1] = has(ARGV[i + 1]) and 1 or 0
end
return won
`;

/**
 * The first step of the transaction that adds requests. Its argument lists them as [queue, id, keyed, fromStart,
 * exactId]. BullMQ skips a job whose key exists. So this creates a placeholder key for each request that has been
 * seen, and `afterAdding` removes it.
 */
export const beforeAdding = `${SEEN}
for _, entry in ipairs(cjson.decode(ARGV[3])) do
  if entry[5] and has(entry[5]) then mark(entry[2]) end
  if entry[3] and has(entry[2]) then call('HSET', P .. 'q:' .. entry[1] .. ':' .. entry[2], 'standIn', 1) end
end
`;

/** The last step of that transaction. Marks as seen only what BullMQ has queued. Returns 1 for each new request. */
export const afterAdding = `${SEEN}${REINDEX}
local added, queues, listed = {}, {}, {}
for i, entry in ipairs(cjson.decode(ARGV[3])) do
  local queue, id = entry[1], entry[2]
  local key = P .. 'q:' .. queue .. ':' .. id
  local queued = call('HDEL', key, 'standIn') == 0 and call('EXISTS', key) == 1
  if queued and entry[3] then mark(id) elseif queued then call('HDEL', P .. 'failed', id) end
  if queued and entry[5] then mark(entry[5]) end
  if queued and entry[4] then call('SADD', P .. 'starts', id) end
  if not listed[queue] then listed[queue], queues[#queues + 1] = true, queue end
  added[i] = queued and 1 or 0
end
call('HDEL', P .. 'meta', 'finished')
call('HSET', P .. 'writes', ARGV[4], ARGV[5])
reindexAll(queues)
return added
`;
