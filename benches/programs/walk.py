def main(n: int) -> None:
    visits: dict[int, int] = {}
    place, seed, top = 0, 1, 0
    for _ in range(n):
        seed = seed * 48271 % 2147483647
        place += (1, -1, 65536, -65536)[seed // 64 % 4]
        seen = visits[place] = visits.get(place, 0) + 1
        if seen > top:
            top = seen
    print(len(visits), top)


main(int(input()))
