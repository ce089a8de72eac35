/** Every script starts with this. `now` is Redis's clock; BullMQ times its delays by `workerNow`. */
export const PRELUDE = `
local call, P = redis.call, ARGV[1]
local clock, job = string.match(ARGV[2], '(%d+) (.*)')
if job ~= '' and call('HGET', P .. 'meta', 'id') ~= job then return redis.error_reply('JOBGONE') end
local workerNow = tonumber(clock)
local time = call('TIME')
local now = time[1] * 1000 + time[2] / 1000
-- Notices only spare a wait, so a user who may not publish can still work.
local function notify(listener, text) redis.pcall('PUBLISH', P .. listener, text) end
`;

/**
 * `place(lane)` looks at a host's BullMQ queue and files it under ready, later and busy. Nothing else takes a lane
 * out of those, so a worker that dies between a BullMQ call and this one leaves the lane where it is found again.
 */
export const PLACE = `
local TURNS, LEAD = 2 ^ 32, 100

local function head(key)
  local found = call('ZRANGE', key, 0, 0, 'WITHSCORES')
  return found[1], tonumber(found[2])
end

local function toBack(lane, rank)
  call('ZADD', P .. 'ready', rank * TURNS + call('HINCRBY', P .. 'meta', 'turn', 1) % TURNS, lane)
end

-- How long until a request for this host is worth fetching, the host's delay, and when its gate opens.
local function resting(lane)
  local gate = call('HMGET', P .. 'gate:' .. lane, 'next', 'promised', 'delay')
  local opens = math.max(tonumber(gate[1]) or 0, tonumber(gate[2]) or 0)
  return opens - LEAD - now, tonumber(gate[3]) or 0, opens
end

local function count(lane, q)
  local returned, active = call('LLEN', q .. 'wait'), call('LLEN', q .. 'active')
  local size = returned + call('ZCARD', q .. 'prioritized') + call('ZCARD', q .. 'delayed')
  local change = size - (tonumber(call('HGET', P .. 'sizes', lane)) or 0)
  if change ~= 0 then call('HINCRBY', P .. 'meta', 'queued', change) end
  call(active > 0 and 'SADD' or 'SREM', P .. 'busy', lane)
  call('DEL', q .. 'events', q .. 'marker')
  if size + active > 0 then
    call('HSET', P .. 'sizes', lane, size)
  else
    call('HDEL', P .. 'sizes', lane)
    call('DEL', q .. 'meta', q .. 'id', q .. 'pc', q .. 'stalled', q .. 'stalled-check')
  end
  return returned
end

-- Returns whether the lane has become ready.
local function place(lane)
  local q = P .. 'q:' .. lane .. ':'
  local _, best = head(q .. 'prioritized')
  local rank = count(lane, q) > 0 and 0 or (best and math.floor(best / TURNS))
  local id, score = head(q .. 'delayed')
  local wait = id and math.floor(score / 4096) - workerNow
  if wait and wait <= 0 then
    rank, wait = math.min(rank or TURNS, tonumber(call('HGET', q .. id, 'priority')) or 0), nil
  end
  local rest = (rank or wait) and resting(lane)
  if rest and rest > 0 then rank, wait = nil, math.max(rest, rank and 0 or wait) end
  if wait then call('ZADD', P .. 'later', now + wait, lane) else call('ZREM', P .. 'later', lane) end
  if not rank then
    call('ZREM', P .. 'ready', lane)
    return false
  end
  local before = tonumber(call('ZSCORE', P .. 'ready', lane))
  if not before or math.floor(before / TURNS) ~= rank then toBack(lane, rank) end
  return not before
end

local function placeAll(lanes)
  local news = false
  for _, lane in ipairs(lanes) do news = place(lane) or news end
  if news or call('EXISTS', P .. 'sizes') == 0 then notify('all', '') end
end
`;

/** Arguments: the lanes to place, and start requests that no longer wait. */
export const place = `${PLACE}
for _, id in ipairs(cjson.decode(ARGV[4])) do call('SREM', P .. 'starts', id) end
placeAll(cjson.decode(ARGV[3]))
`;

/** Arguments: the lease, how many lanes to pick, and lanes to pass over. Returns a `View`. */
export const survey = `${PLACE}
call('SET', P .. 'alive', 1, 'PX', ARGV[3])
for _, lane in ipairs(call('ZRANGEBYSCORE', P .. 'later', '-inf', now, 'LIMIT', 0, 256)) do place(lane) end

local wanted, full, skip, picks, more = tonumber(ARGV[4]), cjson.decode(ARGV[5]), {}, {}, true
for _, lane in ipairs(full) do skip[lane] = true end
if wanted > 0 then
  local ready, picked = call('ZRANGE', P .. 'ready', 0, wanted + #full - 1, 'WITHSCORES'), 0
  more = #ready == 2 * (wanted + #full)
  for i = 1, #ready, 2 do
    local lane = ready[i]
    if picked == wanted then more = true break end
    if not skip[lane] then
      local rest, delay, opens = resting(lane)
      if rest > 0 then
        place(lane)
      else
        local q = P .. 'q:' .. lane .. ':'
        local due = call('ZCOUNT', q .. 'delayed', 0, (workerNow + 1) * 4096 - 1)
        picked = picked + 1
        picks[picked] = { lane, due + call('LLEN', q .. 'wait') + call('ZCARD', q .. 'prioritized') }
        toBack(lane, math.floor(tonumber(ready[i + 1]) / TURNS))
        -- One worker is enough to wait for a delayed host's next turn.
        if delay > LEAD then call('HSET', P .. 'gate:' .. lane, 'promised', math.max(now, opens) + delay) end
      end
    end
  end
end

local _, soonest = head(P .. 'later')
local meta = call('HMGET', P .. 'meta', 'queued', 'startRead')
return cjson.encode({
  queued = tonumber(meta[1]) or 0, startRead = meta[2] == '1', starts = call('SCARD', P .. 'starts'),
  empty = call('EXISTS', P .. 'sizes') == 0, dueIn = soonest and soonest - now, more = more,
  picks = picks[1] and picks,
})
`;
