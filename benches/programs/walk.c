#include <stdio.h>
#include <stdlib.h>
typedef struct { long place, seen; } Entry;
static Entry *find(Entry *table, int bits, long place) {
    unsigned long slot = place * 0x9e3779b97f4a7c15ul >> (64 - bits);
    while (table[slot].seen && table[slot].place != place) slot = (slot + 1) & ((1ul << bits) - 1);
    return &table[slot];
}
int main(void) {
    long n, place = 0, seed = 1, places = 0, top = 0;
    if (scanf("%ld", &n) != 1) return 1;
    int bits = 4;
    Entry *visits = calloc(1ul << bits, sizeof *visits);
    while (n--) {
        long way = (seed = seed * 48271 % 2147483647) / 64 % 4;
        if (way == 0) place++; else if (way == 1) place--; else if (way == 2) place += 65536; else place -= 65536;
        Entry *entry = find(visits, bits, place);
        if (!entry->seen) entry->place = place, places++;
        if (++entry->seen > top) top = entry->seen;
        if (places * 4 > 3l << bits) {
            Entry *larger = calloc(2ul << bits, sizeof *larger);
            for (long i = 0; i < 1l << bits; i++)
                if (visits[i].seen) *find(larger, bits + 1, visits[i].place) = visits[i];
            free(visits);
            visits = larger, bits++;
        }
    }
    printf("%ld %ld\n", places, top);
}
