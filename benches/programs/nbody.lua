local function advance(bodies, dt)
  for i, a in ipairs(bodies) do
    for j = i + 1, #bodies do
      local b = bodies[j]
      local dx, dy, dz = a[1] - b[1], a[2] - b[2], a[3] - b[3]
      local square = dx * dx + dy * dy + dz * dz
      local pull = dt / (square * math.sqrt(square))
      a[4], a[5], a[6] = a[4] - dx * b[7] * pull, a[5] - dy * b[7] * pull, a[6] - dz * b[7] * pull
      b[4], b[5], b[6] = b[4] + dx * a[7] * pull, b[5] + dy * a[7] * pull, b[6] + dz * a[7] * pull
    end
  end
  for _, a in ipairs(bodies) do
    a[1], a[2], a[3] = a[1] + dt * a[4], a[2] + dt * a[5], a[3] + dt * a[6]
  end
end
local bodies = {
  {0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 39.5},
  {4.8, -1.2, -0.1, 0.6, 2.8, -0.03, 0.038},
  {8.3, 4.1, -0.4, -1.0, 1.8, 0.01, 0.011},
  {12.9, -15.1, -0.2, 1.1, 0.87, -0.01, 0.0017},
  {15.4, -25.9, 0.2, 0.98, 0.59, -0.03, 0.002},
}
for _ = 1, io.read("*n") do advance(bodies, 0.01) end
print(string.format("%.6f %.6f", bodies[1][1], bodies[1][2]))
