local function withdraw(balance, amount)
  if amount > balance then error("insufficient funds", 0) end
  return balance - amount
end
local function pay(balance, bill, guests)
  if guests == 0 then error("division by zero", 0) end
  return withdraw(balance, math.floor(bill / guests))
end
local balance, seed, failures = 0, 1, 0
for _ = 1, io.read("*n") do
  seed = seed * 48271 % 2147483647
  balance = balance + 70
  local paid, rest = pcall(pay, balance, seed % 1000, math.floor(seed / 1000) % 32)
  if paid then balance = rest else failures = failures + 1 end
  balance = balance % 1500
end
print(string.format("%d %d", balance, failures))
