/* What the C twins share: random numbers, growable arrays, and a hash table with strings as keys. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) ((long)(sizeof(array) / sizeof *(array)))

static long seed;

static inline long random_below(long n) {
    seed = seed * 48271 % 2147483647;
    return seed % n;
}

static inline long read_size(void) {
    long n;
    if (scanf("%ld", &n) != 1) exit(1);
    return n;
}

/* An array starts as {0}. */
#define ARRAY(Item) struct { Item *items; long count, room; }
#define PUSH(array, ...) do { \
    if ((array).count == (array).room) { \
        (array).room = (array).room ? 2 * (array).room : 4; \
        (array).items = realloc((array).items, (array).room * sizeof *(array).items); \
    } \
    (array).items[(array).count] = (__VA_ARGS__); \
    (array).count++; \
} while (0)

/* Open addressing with linear probing. The map owns copies of its keys, and a new entry's value is zero. */
typedef struct { char *key; uint64_t hash; union { long number; void *pointer; }; } Slot;
typedef struct { Slot *slots; long count, room; } Map;

#define EACH(slot, map) for (Slot *slot = (map).slots; slot < (map).slots + (map).room; slot++) if (slot->key)

static inline Map map_new(void) { return (Map){calloc(16, sizeof(Slot)), 0, 16}; }

static inline uint64_t hash_text(const char *text) {
    uint64_t hash = 14695981039346656037u;
    while (*text) hash = (hash ^ (unsigned char)*text++) * 1099511628211u;
    return hash ^ hash >> 32;
}

static inline Slot *probe(const Map *map, const char *key, uint64_t hash) {
    for (uint64_t i = hash;; i++) {
        Slot *slot = &map->slots[i & (map->room - 1)];
        if (!slot->key || (slot->hash == hash && !strcmp(slot->key, key))) return slot;
    }
}

static inline Slot *map_find(const Map *map, const char *key) {
    Slot *slot = probe(map, key, hash_text(key));
    return slot->key ? slot : NULL;
}

static inline Slot *map_entry(Map *map, const char *key) {
    if (map->count * 3 >= map->room * 2) {
        Map larger = {calloc(2 * map->room, sizeof(Slot)), map->count, 2 * map->room};
        EACH(slot, *map) *probe(&larger, slot->key, slot->hash) = *slot;
        free(map->slots);
        *map = larger;
    }
    uint64_t hash = hash_text(key);
    Slot *slot = probe(map, key, hash);
    if (!slot->key) {
        *slot = (Slot){.key = strdup(key), .hash = hash};
        map->count++;
    }
    return slot;
}

static inline void map_free(Map *map) {
    EACH(slot, *map) free(slot->key);
    free(map->slots);
}
