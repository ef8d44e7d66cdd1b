/* Trains a Markov chain on pairs of words from n sentences, and then writes as many of its own. */
#include "common.h"

#define PICK(words) words[random_below(COUNT(words))]

/* A state's followers are few, and are walked in the order in which they came. */
typedef struct { char *word; long count; } Follower;
typedef struct { long total; ARRAY(Follower) followers; Map places; } State;
typedef ARRAY(char) Text;

static const char *articles[] = {"the", "a", "every", "some", "that"};
static const char *adjectives[] = {"old", "quiet", "green", "curious", "enormous",
                                   "tired", "bright", "distant", "careful", "wooden"};
static const char *nouns[] = {"sailor", "garden", "letter", "engine", "river", "teacher",
                              "window", "mountain", "fox", "harbour", "lantern", "neighbourhood"};
static const char *verbs[] = {"finds", "watches", "remembers", "paints", "follows", "carries", "repairs", "ignores"};
static const char *links[] = {"near", "under", "with", "beyond", "without", "and"};

static void add_word(Text *text, const char *word) {
    if (text->count) PUSH(*text, ' ');
    while (*word) PUSH(*text, *word++);
}

static void add_phrase(Text *text) {
    add_word(text, PICK(articles));
    for (long i = random_below(3); i > 0; i--) add_word(text, PICK(adjectives));
    add_word(text, PICK(nouns));
}

static char *sentence(void) {
    Text line = {0};
    add_phrase(&line);
    add_word(&line, PICK(verbs));
    add_phrase(&line);
    while (random_below(3) == 0) {
        add_word(&line, PICK(links));
        add_phrase(&line);
    }
    add_word(&line, ".");
    PUSH(line, 0);
    return line.items;
}

static Slot *entry_for(Map *chain, const char *first, const char *second) {
    char prefix[64];
    strcpy(stpcpy(stpcpy(prefix, first), " "), second);
    return map_entry(chain, prefix);
}

static void learn(Map *chain, char *line) {
    const char *first = "^", *second = "^";
    for (char *word = strtok(line, " "); word; word = strtok(NULL, " ")) {
        Slot *entry = entry_for(chain, first, second);
        if (!entry->pointer) {
            entry->pointer = malloc(sizeof(State));
            *(State *)entry->pointer = (State){.places = map_new()};
        }
        State *state = entry->pointer;
        Slot *place = map_entry(&state->places, word);
        if (!place->number) {
            PUSH(state->followers, (Follower){place->key, 0});
            place->number = state->followers.count;
        }
        state->followers.items[place->number - 1].count++;
        state->total++;
        first = second;
        second = word;
    }
}

static const char *follow(const State *state) {
    long roll = random_below(state->total);
    for (long i = 0; i < state->followers.count; i++)
        if ((roll -= state->followers.items[i].count) < 0) return state->followers.items[i].word;
    return ".";
}

static char *babble(Map *chain) {
    Text line = {0};
    const char *first = "^", *second = "^";
    for (int count = 0; count < 40; count++) {
        const char *word = follow(entry_for(chain, first, second)->pointer);
        if (!strcmp(word, ".")) break;
        add_word(&line, word);
        first = second;
        second = word;
    }
    PUSH(line, 0);
    return line.items;
}

int main(void) {
    long n = read_size(), letters = 0;
    seed = 1906;
    Map chain = map_new();
    for (long i = 0; i < n; i++) {
        char *line = sentence();
        learn(&chain, line);
        free(line);
    }
    char longest[1024] = "";
    for (long i = 0; i < n; i++) {
        char *line = babble(&chain);
        letters += strlen(line);
        if (strlen(line) > strlen(longest)) strcpy(longest, line);
        free(line);
    }
    printf("states %ld letters %ld\n%s\n", chain.count, letters, longest);
}
