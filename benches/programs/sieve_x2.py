def main(n: int) -> None:
    mark, primes = [0] * n, 0
    for i in range(2, n):
        if not mark[i]:
            primes += 1
            for j in range(i * i, n, i):
                mark[j] = 1
    print(primes)


main(int(input()))
