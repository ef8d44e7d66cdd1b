def main(n: int) -> None:
    seed = 1
    a = [[(seed := seed * 75 % 65537) % 100 for _ in range(n)] for _ in range(n)]
    b = [[(seed := seed * 75 % 65537) % 100 for _ in range(n)] for _ in range(n)]
    product = [[sum(left[k] * b[k][j] for k in range(n)) for j in range(n)] for left in a]
    print(sum(product[i][i] for i in range(n)))


main(int(input()))
