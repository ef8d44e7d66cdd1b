/* Fills n Bloom filters with 64-bit keys from a PCG generator, and counts how often each is wrong about a stranger. */
#include <inttypes.h>

#include "common.h"

enum { WORDS = 1499, KEYS = 10000, MOST_HASHES = 6 };

typedef struct { uint64_t state, step; } Generator;
typedef struct { uint64_t *words, bits; int hashes; } Filter;

static uint32_t next32(Generator *generator) {
    uint64_t old = generator->state;
    generator->state = old * 6364136223846793005u + generator->step;
    uint32_t shifted = (old >> 18 ^ old) >> 27, turn = old >> 59;
    return shifted >> turn | shifted << (-turn & 31);
}

static uint64_t next64(Generator *generator) {
    uint64_t high = next32(generator);
    return high << 32 | next32(generator);
}

static uint64_t scramble(uint64_t x) {
    x ^= x >> 12;
    x ^= x << 25;
    x ^= x >> 27;
    return x * 0x2545f4914f6cdd1du;
}

static void positions(const Filter *filter, uint64_t key, uint64_t *found) {
    uint64_t hash = scramble(key), stride = scramble(hash) | 1;
    for (int i = 0; i < filter->hashes; i++, hash += stride) found[i] = hash % filter->bits;
}

static void insert(Filter *filter, uint64_t key) {
    uint64_t bits[MOST_HASHES];
    positions(filter, key, bits);
    for (int i = 0; i < filter->hashes; i++) filter->words[bits[i] / 64] |= (uint64_t)1 << bits[i] % 64;
}

static bool may_hold(const Filter *filter, uint64_t key) {
    uint64_t bits[MOST_HASHES];
    positions(filter, key, bits);
    for (int i = 0; i < filter->hashes; i++)
        if (!(filter->words[bits[i] / 64] >> bits[i] % 64 & 1)) return false;
    return true;
}

static int count_ones(uint64_t word) {
    int ones = 0;
    for (; word; word &= word - 1) ones++;
    return ones;
}

int main(void) {
    long n = read_size(), found = 0, mistaken = 0, ones = 0;
    Generator generator = {0x853c49e6748fea9bu, 54 * 2 + 1};
    while (n--) {
        Filter filter = {calloc(WORDS, sizeof(uint64_t)), WORDS * 64, 3 + next32(&generator) % 4};
        uint64_t *keys = malloc(KEYS * sizeof *keys);
        for (long i = 0; i < KEYS; i++) keys[i] = next64(&generator);
        for (long i = 0; i < KEYS; i++) insert(&filter, keys[i]);
        for (long i = 0; i < KEYS; i++) {
            found += may_hold(&filter, keys[i]);
            mistaken += may_hold(&filter, next64(&generator));
        }
        for (long i = 0; i < WORDS; i++) ones += count_ones(filter.words[i]);
        free(keys);
        free(filter.words);
    }
    printf("found %ld mistaken %ld ones %ld\nstate %" PRIu64 "\n", found, mistaken, ones, generator.state);
}
