/**
 * Lowers pages' depths and saves their links. Its argument lists steps as [id, depth] or [id, depth, links]. Saved
 * links begin with the depth at which they were followed. Returns [step number, least depth, links] for each page
 * whose links must be followed again.
 *
 * A step that only equals the least depth returns such links too. The worker that lowered the depth may have died
 * before it followed them, and then the same step comes again from another worker.
 */
export const updateDepths = `
local outdated = {}
for i, step in ipairs(cjson.decode(ARGV[3])) do
  local id, depth, links = step[1], step[2], step[3]
  local least = tonumber(call('HGET', P .. 'depths', id))
  if not least or depth < least then
    least = depth
    call('HSET', P .. 'depths', id, depth)
  end
  if links then
    call('HSET', P .. 'links', id, links)
  elseif depth == least then
    links = call('HGET', P .. 'links', id)
  end
  if links and tonumber(string.match(links, '^%d+')) > least then outdated[#outdated + 1] = { i, least, links } end
end
return outdated
`;
