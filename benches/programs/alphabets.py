def main(n: int) -> None:
    letters, seed, same, vowels = "abcéñßαβγδεжзикоあかさ漢字語🙂🚀", 1, 0, 0
    text = "".join([letters[(seed := seed * 75 % 65537) % 24] for _ in range(n)])
    mirror = text[::-1]
    for i, letter in enumerate(text):
        same += letter == mirror[i * 7 % n]
        vowels += letter in "aéαεиоあ"
    print(same, vowels)


main(int(input()))
