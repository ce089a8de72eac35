/**
 * Applies `perHost`, `delay` and pauses to one host across all workers.
 *
 * A worker sends its whole state for the host, not a change, so the script is safe to repeat after a broken
 * connection. Workers that want a slot are served in the order of `since`, and a worker that gets one moves to the end.
 *
 * The hash `gate:<queue>` holds `next` (the earliest time for a request), `last` (the time of the latest request),
 * `delay`, and a field `@<worker>` for each worker. The names in that field are part of the stored format.
 *
 * Arguments: the queue name, the worker and a `LimiterState`. Returns the number of slots granted, and the
 * milliseconds until the delay or pause ends.
 */
export const syncHostLimit = `
local queue, worker, state = ARGV[3], ARGV[4], cjson.decode(ARGV[5])
local key = P .. 'gate:' .. queue
local next, last, since, expires = 0, 0, now, now + state.lease
local busy, unsent, waiters = state.held, state.unsent, {}

local fields = call('HGETALL', key)
for i = 1, #fields, 2 do
  local name, value = fields[i], fields[i + 1]
  if name == 'next' then next = math.max(next, tonumber(value))
  elseif name == 'last' then last = tonumber(value)
  elseif string.sub(name, 1, 1) == '@' then
    local other = cmsgpack.unpack(value)
    if name == '@' .. worker then
      if other.wants > 0 then since = other.since end
    elseif other.expires <= now then
      call('HDEL', key, name)
      -- The expired worker may have sent its request at the last moment.
      if other.unsent then next = math.max(next, other.expires + state.delay) end
    else
      busy, unsent, expires = busy + other.held, unsent or other.unsent, math.max(expires, other.expires)
      other.worker = string.sub(name, 2)
      if other.wants > 0 and other.waitsUntil > now then waiters[#waiters + 1] = other end
    end
  end
end

if state.sent then last, next = now, math.max(next, now + state.gap) end
if state.pause > 0 then next = math.max(next, now + state.pause) end
local allowedAt = math.max(next, last + state.delay)
-- The delay counts from the moment of sending, so grant nothing while a granted request is still unsent.
local capacity = unsent and 0 or state.perHost - busy
local free = allowedAt > now and 0 or (state.delay > 0 and math.min(capacity, 1) or capacity)

local first
for _, other in ipairs(waiters) do
  if other.since < since then free = free - other.wants end
  if not first or other.since < first.since then first = other end
end
local granted = math.max(0, math.min(free, state.wants))
if granted > 0 then last, since = now, now end

local own = {
  held = state.held + granted, unsent = state.unsent or (granted > 0 and state.delay > 0), wants = state.wants - granted,
  since = since, waitsUntil = math.max(now, allowedAt) + 1000,
}
own.expires = own.held > 0 and now + state.lease or own.waitsUntil
if own.held + own.wants > 0 then call('HSET', key, '@' .. worker, cmsgpack.pack(own))
else call('HDEL', key, '@' .. worker) end
call('HSET', key, 'next', next, 'last', last, 'delay', state.delay)
call('PEXPIRE', key, math.ceil(math.max(expires, allowedAt) - now + state.delay) + 1000)

local firstIsNext = first and (own.wants == 0 or first.since < since)
if firstIsNext and capacity > granted and not own.unsent then notify(first.worker, queue) end
return { granted, math.max(0, math.ceil(allowedAt - now)) }
`;
