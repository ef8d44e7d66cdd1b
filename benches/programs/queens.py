def place(row: int, n: int, columns: list[bool], rising: list[bool], falling: list[bool]) -> int:
    if row == n:
        return 1
    ways = 0
    for column in range(n):
        up, down = row + column, row - column + n
        if not (columns[column] or rising[up] or falling[down]):
            columns[column] = rising[up] = falling[down] = True
            ways += place(row + 1, n, columns, rising, falling)
            columns[column] = rising[up] = falling[down] = False
    return ways


def main(n: int) -> None:
    print(place(0, n, [False] * n, [False] * (2 * n), [False] * (2 * n)))


main(int(input()))
