def main(n: int) -> None:
    seed = 1
    a = [(seed := seed * 75 % 65537) % 4 for _ in range(n)]
    b = [(seed := seed * 75 % 65537) % 4 for _ in range(n)]
    above = [0] * (n + 1)
    for item in a:
        row = [0]
        for j in range(n):
            best = row[j]
            if above[j + 1] > best:
                best = above[j + 1]
            if item == b[j]:
                best = 1 + above[j]
            row.append(best)
        above = row
    print(above[n])


main(int(input()))
