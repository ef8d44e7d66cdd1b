def gcd(x: int, y: int) -> int:
    while x != y:
        if x > y:
            x -= y
        else:
            y -= x
    return x


def main(n: int) -> None:
    print(sum(gcd(a, b) for a in range(1, n + 1) for b in range(1, n + 1)))


main(int(input()))
