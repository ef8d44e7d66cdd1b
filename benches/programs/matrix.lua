local n, seed, trace, product = io.read("*n"), 1, 0, {}
local function made_up()
  local matrix = {}
  for i = 1, n do
    local row = {}
    for j = 1, n do seed = seed * 75 % 65537; row[j] = seed % 100 end
    matrix[i] = row
  end
  return matrix
end
local a, b = made_up(), made_up()
for i = 1, n do
  local row, left = {}, a[i]
  for j = 1, n do
    local sum = 0
    for k = 1, n do sum = sum + left[k] * b[k][j] end
    row[j] = sum
  end
  product[i] = row
end
for i = 1, n do trace = trace + product[i][i] end
print(string.format("%d", trace))
