import { PLACE } from './lua-lanes.js';

/**
 * The first 24 bits of a fingerprint name a field, whose value strings together the rest of each. A large crawl
 * thus pays little more than those 12 characters, where a Redis set would take five times as much.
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
export const sift = `${SEEN}
local found = {}
for i = 3, #ARGV do found[i - 2] = has(ARGV[i]) and 1 or 0 end
return found
`;

/** Arguments: pairs of a fingerprint and its owner's claim. Returns 1 for each that is the owner's. */
export const claim = `${SEEN}
local won = {}
for i = 3, #ARGV, 2 do
  if mark(ARGV[i]) then mark(ARGV[i + 1]) end
  won[#won + 1] = has(ARGV[i + 1]) and 1 or 0
end
return won
`;

/**
 * Opens the transaction that adds requests. Its argument lists them as [lane, id, keyed, fromStart]. BullMQ skips
 * a job whose key exists, so a request that has been seen gets a stand-in there until `afterAdding`.
 */
export const beforeAdding = `${SEEN}
for _, entry in ipairs(cjson.decode(ARGV[3])) do
  if entry[3] and has(entry[2]) then call('HSET', P .. 'q:' .. entry[1] .. ':' .. entry[2], 'standIn', 1) end
end
`;

/** Closes that transaction, marking only what BullMQ has really queued. Returns 1 for each that is new. */
export const afterAdding = `${SEEN}${PLACE}
local added, lanes, listed = {}, {}, {}
for i, entry in ipairs(cjson.decode(ARGV[3])) do
  local lane, id = entry[1], entry[2]
  local key = P .. 'q:' .. lane .. ':' .. id
  local queued = call('HDEL', key, 'standIn') == 0 and call('EXISTS', key) == 1
  if queued and entry[3] then mark(id) elseif queued then call('HDEL', P .. 'failed', id) end
  if queued and entry[4] then call('SADD', P .. 'starts', id) end
  if not listed[lane] then listed[lane], lanes[#lanes + 1] = true, lane end
  added[i] = queued and 1 or 0
end
call('HDEL', P .. 'meta', 'finished')
call('HSET', P .. 'writes', ARGV[4], ARGV[5])
placeAll(lanes)
return added
`;
