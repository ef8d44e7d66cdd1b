local function place(row, n, columns, rising, falling)
  if row == n then return 1 end
  local ways = 0
  for column = 1, n do
    local up, down = row + column, row - column + n + 1
    if not (columns[column] or rising[up] or falling[down]) then
      columns[column], rising[up], falling[down] = true, true, true
      ways = ways + place(row + 1, n, columns, rising, falling)
      columns[column], rising[up], falling[down] = false, false, false
    end
  end
  return ways
end
local function free(length)
  local flags = {}
  for i = 1, length do flags[i] = false end
  return flags
end
local n = io.read("*n")
print(place(0, n, free(n), free(2 * n), free(2 * n)))
