local visits, place, seed, places, top = {}, 0, 1, 0, 0
for _ = 1, io.read("*n") do
  seed = seed * 48271 % 2147483647
  local way = math.floor(seed / 64) % 4
  if way == 0 then place = place + 1
  elseif way == 1 then place = place - 1
  elseif way == 2 then place = place + 65536
  else place = place - 65536 end
  local seen = (visits[place] or 0) + 1
  if seen == 1 then places = places + 1 end
  visits[place] = seen
  if seen > top then top = seen end
end
print(string.format("%d %d", places, top))
