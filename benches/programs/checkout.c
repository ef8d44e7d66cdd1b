#include <stdio.h>
static long seed = 1, waiting, busy, lost, waited;
static double takings;
static long draw(long limit) { return (seed = seed * 48271 % 2147483647) % limit; }
static void arrive(void) { if (waiting < 12) waiting++; else lost++; }
static void serve(void) {
    waiting--;
    busy = 1 + draw(4);
    takings += draw(2000) / 100.0;
}
static void tick(void) {
    if (draw(100) < 38) arrive();
    if (busy > 0) busy--;
    if (busy == 0 && waiting > 0) serve();
    waited += waiting;
}
int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    while (n--) tick();
    printf("%ld %ld %.2f\n", lost, waited, takings);
}
