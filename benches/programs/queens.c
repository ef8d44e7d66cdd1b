#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
static long place(long row, long n, bool *columns, bool *rising, bool *falling) {
    if (row == n) return 1;
    long ways = 0;
    for (long column = 0; column < n; column++) {
        long up = row + column, down = row - column + n;
        if (!(columns[column] || rising[up] || falling[down])) {
            columns[column] = rising[up] = falling[down] = true;
            ways += place(row + 1, n, columns, rising, falling);
            columns[column] = rising[up] = falling[down] = false;
        }
    }
    return ways;
}
int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    printf("%ld\n", place(0, n, calloc(n, sizeof(bool)), calloc(2 * n, sizeof(bool)), calloc(2 * n, sizeof(bool))));
}
