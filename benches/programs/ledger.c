#include <stdio.h>
static const char *withdraw(long *balance, long amount) {
    if (amount > *balance) return "insufficient funds";
    *balance -= amount;
    return NULL;
}
static const char *pay(long *balance, long bill, long guests) {
    return guests == 0 ? "division by zero" : withdraw(balance, bill / guests);
}
int main(void) {
    long n, balance = 0, seed = 1, failures = 0;
    if (scanf("%ld", &n) != 1) return 1;
    while (n--) {
        seed = seed * 48271 % 2147483647;
        balance += 70;
        if (pay(&balance, seed % 1000, seed / 1000 % 32)) failures++;
        balance %= 1500;
    }
    printf("%ld %ld\n", balance, failures);
}
