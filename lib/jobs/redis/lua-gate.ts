/**
 * A worker states all that it holds and wants of one host, so saying it twice does no harm. Workers that want a slot
 * stand in line, and whoever gets one goes to the back. Arguments: the lane, the worker and a `Statement`. Returns
 * how many slots it gets, and the milliseconds until the delay or pause is over.
 */
export const gate = `
local lane, worker, said = ARGV[3], ARGV[4], cjson.decode(ARGV[5])
local key = P .. 'gate:' .. lane
local next, last, since, expires = 0, 0, now, now + said.lease
local busy, unsent, line = said.held, said.unsent, {}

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
      if other.unsent then next = math.max(next, other.expires + said.delay) end
    else
      busy, unsent, expires = busy + other.held, unsent or other.unsent, math.max(expires, other.expires)
      other.worker = string.sub(name, 2)
      if other.wants > 0 and other.waitsUntil > now then line[#line + 1] = other end
    end
  end
end

if said.sent then last, next = now, math.max(next, now + said.gap) end
if said.pause > 0 then next = math.max(next, now + said.pause) end
local opens = math.max(next, last + said.delay)
local room = unsent and 0 or said.perHost - busy
local free = opens > now and 0 or (said.delay > 0 and math.min(room, 1) or room)

local first
for _, other in ipairs(line) do
  if other.since < since then free = free - other.wants end
  if not first or other.since < first.since then first = other end
end
local granted = math.max(0, math.min(free, said.wants))
if granted > 0 then last, since = now, now end

local mine = {
  held = said.held + granted, unsent = said.unsent or (granted > 0 and said.delay > 0), wants = said.wants - granted,
  since = since, waitsUntil = math.max(now, opens) + 1000,
}
mine.expires = mine.held > 0 and now + said.lease or mine.waitsUntil
if mine.held + mine.wants > 0 then call('HSET', key, '@' .. worker, cmsgpack.pack(mine))
else call('HDEL', key, '@' .. worker) end
call('HSET', key, 'next', next, 'last', last, 'delay', said.delay)
call('PEXPIRE', key, math.ceil(math.max(expires, opens) - now + said.delay) + 1000)

local firstIsNext = first and (mine.wants == 0 or first.since < since)
if firstIsNext and room > granted and not mine.unsent then notify(first.worker, lane) end
return { granted, math.max(0, math.ceil(opens - now)) }
`;
