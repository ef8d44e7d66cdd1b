-- Lua strings are bytes, so text that is indexed by character is a table of characters.
local n, seed, same, vowels, letters, text, mirror = io.read("*n"), 1, 0, 0, {}, {}, {}
for letter in ("abcéñßαβγδεжзикоあかさ漢字語🙂🚀"):gmatch("[^\128-\191][\128-\191]*") do letters[#letters + 1] = letter end
for i = 1, n do seed = seed * 75 % 65537; text[i] = letters[seed % 24 + 1] end
for i = 1, n do mirror[i] = text[n + 1 - i] end
for i = 0, n - 1 do
  local letter = text[i + 1]
  if letter == mirror[i * 7 % n + 1] then same = same + 1 end
  if ("aéαεиоあ"):find(letter, 1, true) then vowels = vowels + 1 end
end
print(string.format("%d %d", same, vowels))
