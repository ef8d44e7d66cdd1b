def main(n: int) -> None:
    digits, q, r, t, k = "", 1, 0, 1, 0
    while len(digits) < n:
        k += 1
        odd = 2 * k + 1
        r = (r + 2 * q) * odd
        t *= odd
        q *= k
        if q > r:
            continue
        digit = (3 * q + r) // t
        if digit == (4 * q + r) // t:
            digits += str(digit)
            r = 10 * (r - digit * t)
            q *= 10
    print(digits)


main(int(input()))
