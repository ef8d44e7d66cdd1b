#include <stdio.h>
static long leap(long year) { return year % 100 == 0 ? year % 400 == 0 : year % 4 == 0; }
static long length(long month, long year) {
    if (month == 2) return 28 + leap(year);
    return month == 4 || month == 6 || month == 9 || month == 11 ? 30 : 31;
}
int main(void) {
    long n, year = 2000, month = 1, day = 1, weekday = 6, unlucky = 0;
    if (scanf("%ld", &n) != 1) return 1;
    while (n--) {
        if (weekday == 7) weekday = 1; else weekday++;
        if (day < 28 || day < length(month, year)) day++;
        else {
            day = 1;
            if (++month > 12) month = 1, year++;
        }
        if (day == 13 && weekday == 5) unlucky++;
    }
    printf("%ld-%ld-%ld %ld\n", year, month, day, unlucky);
}
