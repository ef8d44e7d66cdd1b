local function leap(year)
  if year % 100 == 0 then return year % 400 == 0 end
  return year % 4 == 0
end
local function length(month, year)
  if month == 2 then return leap(year) and 29 or 28 end
  return (month == 4 or month == 6 or month == 9 or month == 11) and 30 or 31
end
local year, month, day, weekday, unlucky = 2000, 1, 1, 6, 0
for _ = 1, io.read("*n") do
  if weekday == 7 then weekday = 1 else weekday = weekday + 1 end
  if day < 28 or day < length(month, year) then
    day = day + 1
  else
    day, month = 1, month + 1
    if month > 12 then month, year = 1, year + 1 end
  end
  if day == 13 and weekday == 5 then unlucky = unlucky + 1 end
end
print(string.format("%d-%d-%d %d", year, month, day, unlucky))
