local seed, waiting, busy, lost, waited, takings = 1, 0, 0, 0, 0, 0
local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit
end
local function arrive() if waiting < 12 then waiting = waiting + 1 else lost = lost + 1 end end
local function serve()
  waiting = waiting - 1
  busy = 1 + random(4)
  takings = takings + random(2000) / 100
end
local function tick()
  if random(100) < 38 then arrive() end
  if busy > 0 then busy = busy - 1 end
  if busy == 0 and waiting > 0 then serve() end
  waited = waited + waiting
end
for _ = 1, io.read("*n") do tick() end
print(string.format("%d %d %.2f", lost, waited, takings))
