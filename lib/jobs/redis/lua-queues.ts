/**
 * Every script starts with this. `P` is the job's key prefix. The script fails with JOBGONE if Redis no longer holds
 * the job that the worker joined. `now` is Redis's clock. `workerNow` is the worker's, which BullMQ uses for delays.
 */
export const PRELUDE = `
local call, P = redis.call, ARGV[1]
local clock, job = string.match(ARGV[2], '(%d+) (.*)')
if job ~= '' and call('HGET', P .. 'meta', 'id') ~= job then return redis.error_reply('JOBGONE') end
local workerNow = tonumber(clock)
local time = call('TIME')
local now = time[1] * 1000 + time[2] / 1000
-- Workers also poll, so a Redis user that may not publish can still work.
local function notify(listener, text) redis.pcall('PUBLISH', P .. listener, text) end
`;

/**
 * Defines `reindex(queue)`, which reads a host's BullMQ queue and updates its entries in the indexes `sizes`, `ready`,
 * `later` and `busy`. No other code removes a queue from an index. So if a worker dies between a BullMQ call and
 * `reindex`, the queue is still listed, and another worker finds it.
 *
 * A score in `ready`, like one in BullMQ's `prioritized`, is `rank * RANK_UNIT + counter`. A score in BullMQ's
 * `delayed` is `time * 4096 + counter`. bullmq-layout.ts checks what these scripts assume about BullMQ's keys.
 */
export const REINDEX = `
local RANK_UNIT, PREFETCH_MS = 2 ^ 32, 100

local function head(key)
  local found = call('ZRANGE', key, 0, 0, 'WITHSCORES')
  return found[1], tonumber(found[2])
end

-- Puts the queue after all others of its rank, so that hosts are served round-robin.
local function moveToBack(queue, rank)
  call('ZADD', P .. 'ready', rank * RANK_UNIT + call('HINCRBY', P .. 'meta', 'turn', 1) % RANK_UNIT, queue)
end

-- Returns the time until a request of this host should be leased, the host's delay, and when it allows a request.
local function hostWait(queue)
  local limit = call('HMGET', P .. 'gate:' .. queue, 'next', 'promised', 'delay')
  local allowedAt = math.max(tonumber(limit[1]) or 0, tonumber(limit[2]) or 0)
  return allowedAt - PREFETCH_MS - now, tonumber(limit[3]) or 0, allowedAt
end

-- Updates the counts, and deletes the keys of an empty queue. Returns the length of BullMQ's wait list, which holds
-- the requests that were recovered from dead workers.
local function updateCounts(queue, q)
  local recovered, active = call('LLEN', q .. 'wait'), call('LLEN', q .. 'active')
  local size = recovered + call('ZCARD', q .. 'prioritized') + call('ZCARD', q .. 'delayed')
  local change = size - (tonumber(call('HGET', P .. 'sizes', queue)) or 0)
  -- A request leaves the waiting ones only for the active list, and is counted again before it leaves that.
  if change + active < 0 then error('JOBEVICTED') end
  if change ~= 0 then call('HINCRBY', P .. 'meta', 'queued', change) end
  call(active > 0 and 'SADD' or 'SREM', P .. 'busy', queue)
  call('DEL', q .. 'events', q .. 'marker')
  if size + active > 0 then
    call('HSET', P .. 'sizes', queue, size)
  else
    call('HDEL', P .. 'sizes', queue)
    call('DEL', q .. 'meta', q .. 'id', q .. 'pc', q .. 'stalled', q .. 'stalled-check')
  end
  return recovered
end

-- Returns whether the queue has become ready.
local function reindex(queue)
  local q = P .. 'q:' .. queue .. ':'
  local _, best = head(q .. 'prioritized')
  local rank = updateCounts(queue, q) > 0 and 0 or (best and math.floor(best / RANK_UNIT))
  local id, score = head(q .. 'delayed')
  local wait = id and math.floor(score / 4096) - workerNow
  if wait and wait <= 0 then
    rank, wait = math.min(rank or RANK_UNIT, tonumber(call('HGET', q .. id, 'priority')) or 0), nil
  end
  local blockedFor = (rank or wait) and hostWait(queue)
  if blockedFor and blockedFor > 0 then rank, wait = nil, math.max(blockedFor, rank and 0 or wait) end
  if wait then call('ZADD', P .. 'later', now + wait, queue) else call('ZREM', P .. 'later', queue) end
  if not rank then
    call('ZREM', P .. 'ready', queue)
    return false
  end
  local before = tonumber(call('ZSCORE', P .. 'ready', queue))
  if not before or math.floor(before / RANK_UNIT) ~= rank then moveToBack(queue, rank) end
  return not before
end

-- Notifies all workers if a queue has become ready, or if no request is left.
local function reindexAll(queues)
  local anyReady = false
  for _, queue in ipairs(queues) do anyReady = reindex(queue) or anyReady end
  if anyReady or call('EXISTS', P .. 'sizes') == 0 then notify('all', '') end
end
`;

/** Arguments: the names of the queues to reindex, and the ids of start requests that no longer wait. */
export const reindex = `${REINDEX}
for _, id in ipairs(cjson.decode(ARGV[4])) do call('SREM', P .. 'starts', id) end
reindexAll(cjson.decode(ARGV[3]))
`;

/**
 * Restores expired BullMQ locks. Arguments: the queue name, the worker, the lease time and the request ids.
 *
 * Only a request that is still active gets a lock. The check and the write must be one atomic step: a request can be
 * acknowledged or given back while its renewal is under way, and nothing would delete a lock that is set after that.
 */
export const restoreLocks = `
local q, active = P .. 'q:' .. ARGV[3] .. ':', {}
for _, id in ipairs(call('LRANGE', q .. 'active', 0, -1)) do active[id] = true end
for _, id in ipairs(cjson.decode(ARGV[6])) do
  if active[id] then call('SET', q .. id .. ':lock', ARGV[4], 'PX', ARGV[5], 'NX') end
end
`;

/**
 * Picks the queues that a worker should lease from next. Arguments: the lease time, how many queues to pick, and the
 * names of queues to skip. Returns a `JobStatus` as JSON.
 */
export const poll = `${REINDEX}
call('SET', P .. 'alive', 1, 'PX', ARGV[3])
for _, queue in ipairs(call('ZRANGEBYSCORE', P .. 'later', '-inf', now, 'LIMIT', 0, 256)) do reindex(queue) end

local wanted, full, skip, picks, more = tonumber(ARGV[4]), cjson.decode(ARGV[5]), {}, {}, true
for _, queue in ipairs(full) do skip[queue] = true end
if wanted > 0 then
  local ready, picked = call('ZRANGE', P .. 'ready', 0, wanted + #full - 1, 'WITHSCORES'), 0
  more = #ready == 2 * (wanted + #full)
  for i = 1, #ready, 2 do
    local queue = ready[i]
    if picked == wanted then more = true break end
    if not skip[queue] then
      local blockedFor, delay, allowedAt = hostWait(queue)
      if blockedFor > 0 then
        reindex(queue)
      else
        local q = P .. 'q:' .. queue .. ':'
        local due = call('ZCOUNT', q .. 'delayed', 0, (workerNow + 1) * 4096 - 1)
        picked = picked + 1
        picks[picked] = { queue, due + call('LLEN', q .. 'wait') + call('ZCARD', q .. 'prioritized') }
        moveToBack(queue, math.floor(tonumber(ready[i + 1]) / RANK_UNIT))
        -- This worker will send the delayed host's next request, so hide the queue from the others for one delay.
        if delay > PREFETCH_MS then call('HSET', P .. 'gate:' .. queue, 'promised', math.max(now, allowedAt) + delay) end
      end
    end
  end
end

local _, soonest = head(P .. 'later')
local meta = call('HMGET', P .. 'meta', 'queued', 'startRead')
-- Without these checks, a job whose indexes were evicted would look finished, or wait for ever.
if call('EXISTS', P .. 'sizes') == 0 then
  if (tonumber(meta[1]) or 0) > 0 then error('JOBEVICTED') end
elseif call('EXISTS', P .. 'ready', P .. 'later', P .. 'busy') == 0 then error('JOBEVICTED') end
return cjson.encode({
  queued = tonumber(meta[1]) or 0, startRead = meta[2] == '1', starts = call('SCARD', P .. 'starts'),
  empty = call('EXISTS', P .. 'sizes') == 0, dueIn = soonest and soonest - now, more = more,
  picks = picks[1] and picks,
})
`;
