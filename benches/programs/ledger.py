def withdraw(balance: int, amount: int) -> int:
    if amount > balance:
        raise ValueError("insufficient funds")
    return balance - amount


def pay(balance: int, bill: int, guests: int) -> int:
    return withdraw(balance, bill // guests)


def main(n: int) -> None:
    balance, seed, failures = 0, 1, 0
    for _ in range(n):
        seed = seed * 48271 % 2147483647
        balance += 70
        try:
            balance = pay(balance, seed % 1000, seed // 1000 % 32)
        except (ValueError, ZeroDivisionError):
            failures += 1
        balance %= 1500
    print(balance, failures)


main(int(input()))
