/* Indexes the words of n documents, and answers as many queries with the best match by tf-idf. */
#include "common.h"

enum { VOCABULARY = 20000 };

typedef struct { long id, count; } Posting;
typedef ARRAY(Posting) Postings;
typedef struct { Map postings; ARRAY(long) lengths; } Index;
typedef ARRAY(char *) Words;
typedef struct { long id; double score; } Match;

/* A hash table of matches by id. A slot holds a place in `matches`, counted from 1. */
typedef struct { ARRAY(Match) matches; long *slots, room; } Scores;

static char vocabulary[VOCABULARY][16];

static long *slot_for(const Scores *scores, long id) {
    for (uint64_t i = id * 0x9e3779b97f4a7c15u >> 32;; i++) {
        long *slot = &scores->slots[i & (scores->room - 1)];
        if (!*slot || scores->matches.items[*slot - 1].id == id) return slot;
    }
}

static void add_score(Scores *scores, long id, double score) {
    if (scores->matches.count * 3 >= scores->room * 2) {
        free(scores->slots);
        scores->room = scores->room ? 2 * scores->room : 16;
        scores->slots = calloc(scores->room, sizeof(long));
        for (long i = 0; i < scores->matches.count; i++) *slot_for(scores, scores->matches.items[i].id) = i + 1;
    }
    long *slot = slot_for(scores, id);
    if (!*slot) {
        PUSH(scores->matches, (Match){id, 0});
        *slot = scores->matches.count;
    }
    scores->matches.items[*slot - 1].score += score;
}

static void make_word(char *word) {
    static const char *syllables[] = {"ka", "lo", "mi", "ten", "sur", "ba", "ri", "on", "del", "pha", "qui", "st"};
    for (long i = 2 + random_below(4); i > 0; i--) word = stpcpy(word, syllables[random_below(12)]);
}

static const char *common_word(void) { return vocabulary[random_below(1 + random_below(VOCABULARY))]; }

static void make_document(char *body) {
    for (long i = 20 + random_below(60); i > 0; i--) {
        body = stpcpy(body, common_word());
        body = stpcpy(body, random_below(8) == 0 ? ", " : " ");
    }
}

/* Cuts the text into its words, in place. */
static Words tokenise(char *body) {
    Words words = {0};
    for (char *c = body; *c; c++) {
        if (*c < 'a' || *c > 'z') *c = 0;
        else if (c == body || !c[-1]) PUSH(words, c);
    }
    return words;
}

static void add_document(Index *index, char *body) {
    long id = index->lengths.count;
    Words words = tokenise(body);
    PUSH(index->lengths, words.count);
    Map counts = map_new();
    for (long i = 0; i < words.count; i++) map_entry(&counts, words.items[i])->number++;
    EACH(counted, counts) {
        Slot *entry = map_entry(&index->postings, counted->key);
        if (!entry->pointer) entry->pointer = calloc(1, sizeof(Postings));
        PUSH(*(Postings *)entry->pointer, (Posting){id, counted->number});
    }
    map_free(&counts);
    free(words.items);
}

static Match best_match(const Index *index, char *query) {
    Scores scores = {0};
    Words words = tokenise(query);
    for (long i = 0; i < words.count; i++) {
        Slot *entry = map_find(&index->postings, words.items[i]);
        if (!entry) continue;
        Postings *postings = entry->pointer;
        double rarity = log((double)index->lengths.count / postings->count);
        for (Posting *each = postings->items; each < postings->items + postings->count; each++)
            add_score(&scores, each->id, (double)each->count / index->lengths.items[each->id] * rarity);
    }
    Match best = {-1, 0};
    for (long i = 0; i < scores.matches.count; i++)
        if (scores.matches.items[i].score > best.score) best = scores.matches.items[i];
    free(scores.matches.items);
    free(scores.slots);
    free(words.items);
    return best;
}

int main(void) {
    long n = read_size(), checksum = 0, words = 0;
    double total = 0;
    char text[2048];
    seed = 1972;
    for (long i = 0; i < VOCABULARY; i++) make_word(vocabulary[i]);
    Index index = {.postings = map_new()};
    for (long i = 0; i < n; i++) {
        make_document(text);
        add_document(&index, text);
    }
    for (long i = 0; i < n; i++) {
        char *end = text;
        for (int j = 0; j < 3; j++) end = stpcpy(stpcpy(end, common_word()), " ");
        Match best = best_match(&index, text);
        checksum = (checksum * 31 + best.id + 1) % 1000000007;
        total += best.score;
    }
    for (long i = 0; i < n; i++) words += index.lengths.items[i];
    printf("words %ld distinct %ld\nchecksum %ld score %.4f\n", words, index.postings.count, checksum, total);
}
