def main(n: int) -> None:
    counts: dict[str, int] = {}
    seed, top = 1, 0
    for _ in range(n):
        seed = seed * 75 % 65537
        word = f"word{seed % 20000}"
        seen = counts[word] = counts.get(word, 0) + 1
        if seen > top:
            top = seen
    print(top)


main(int(input()))
