def main(n: int) -> None:
    for i in range(n):
        print(f"row {i} squared is {i * i}")


main(int(input()))
