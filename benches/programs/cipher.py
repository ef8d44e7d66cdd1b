def main(n: int) -> None:
    letters, seed = "abcdefghijklmnopqrstuvwxyz", 1
    text = "".join([letters[(seed := seed * 75 % 65537) % 26] for _ in range(n)])
    secret = "".join([letters[(letters.index(letter) + 3) % 26] for letter in text])
    print(sum(letter in "aeiou" for letter in secret))


main(int(input()))
