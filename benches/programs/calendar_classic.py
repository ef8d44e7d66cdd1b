def leap(year: int) -> bool:
    return year % 400 == 0 if year % 100 == 0 else year % 4 == 0


def length(month: int, year: int) -> int:
    if month == 2:
        return 28 + leap(year)
    return 30 if month in (4, 6, 9, 11) else 31


def main(n: int) -> None:
    year, month, day, weekday, unlucky = 2000, 1, 1, 6, 0
    for _ in range(n):
        weekday = 1 if weekday == 7 else weekday + 1
        if day < 28 or day < length(month, year):
            day += 1
        else:
            day, month = 1, month + 1
            if month > 12:
                month, year = 1, year + 1
        if day == 13 and weekday == 5:
            unlucky += 1
    print(f"{year}-{month}-{day} {unlucky}")


main(int(input()))
