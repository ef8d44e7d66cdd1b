def main(n: int) -> None:
    total = 0
    for y in range(n):
        for x in range(n):
            cr, ci, zr, zi, k = 3 * x / n - 2, 2 * y / n - 1, 0.0, 0.0, 0
            while k < 100 and zr * zr + zi * zi <= 4:
                zr, zi, k = zr * zr - zi * zi + cr, 2 * zr * zi + ci, k + 1
            total += k
    print(total)


main(int(input()))
