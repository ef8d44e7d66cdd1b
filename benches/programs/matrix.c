#include <stdio.h>
#include <stdlib.h>
static long seed = 1;
static long **made_up(long n) {
    long **matrix = malloc(n * sizeof *matrix);
    for (long i = 0; i < n; i++) {
        matrix[i] = malloc(n * sizeof **matrix);
        for (long j = 0; j < n; j++) matrix[i][j] = (seed = seed * 75 % 65537) % 100;
    }
    return matrix;
}
int main(void) {
    long n, trace = 0;
    if (scanf("%ld", &n) != 1) return 1;
    long **a = made_up(n), **b = made_up(n), **product = malloc(n * sizeof *product);
    for (long i = 0; i < n; i++) {
        product[i] = malloc(n * sizeof **product);
        for (long j = 0; j < n; j++) {
            long sum = 0;
            for (long k = 0; k < n; k++) sum += a[i][k] * b[k][j];
            product[i][j] = sum;
        }
    }
    for (long i = 0; i < n; i++) trace += product[i][i];
    printf("%ld\n", trace);
}
