/* Resolves n requests against a registry of packages: the newest release that fits, dependencies first. */
#include "common.h"

typedef struct { long major, minor; } Version;
typedef struct { const char *name; char least[8]; } Need;
typedef struct { Version version; long size; ARRAY(Need) needs; } Release;
typedef ARRAY(Release) Releases;
typedef ARRAY(const char *) Names;
typedef struct { Map chosen; Names order; long conflicts; } Plan;

static Version parse_version(const char *text) {
    char *dot;
    long major = strtol(text, &dot, 10);
    return (Version){major, strtol(dot + 1, NULL, 10)};
}

static Release make_release(long major, long minor, Names earlier) {
    Release release = {.version = {major, minor}};
    for (long i = earlier.count ? random_below(5) : 0; i > 0; i--) {
        Need need = {.name = earlier.items[random_below(earlier.count)]};
        long least_major = 1 + random_below(2), least_minor = random_below(3);
        snprintf(need.least, sizeof need.least, "%ld.%ld", least_major, least_minor);
        PUSH(release.needs, need);
    }
    release.size = 10 + random_below(500);
    return release;
}

static Map make_registry(long count, Names *names) {
    static const char *stems[] = {"http", "json", "logging", "test", "crypto", "image", "parser", "database"};
    static const char *kinds[] = {"core", "utils", "client", "macros", "bindings"};
    Map registry = map_new();
    while (count--) {
        char name[64];
        const char *stem = stems[random_below(8)], *kind = kinds[random_below(5)];
        snprintf(name, sizeof name, "%s-%s-%ld", stem, kind, names->count);
        Releases *releases = calloc(1, sizeof *releases);
        for (long major = 1; major <= 2; major++)
            for (long minor = 0, minors = 3 + random_below(3); minor < minors; minor++)
                PUSH(*releases, make_release(major, minor, *names));
        Slot *entry = map_entry(&registry, name);
        entry->pointer = releases;
        PUSH(*names, entry->key);
    }
    return registry;
}

static bool is_newer(Version a, Version b) { return a.major != b.major ? a.major > b.major : a.minor > b.minor; }

static bool fits(Version version, Version least) { return version.major == least.major && !is_newer(least, version); }

static Release *newest(const Releases *releases, Version least) {
    Release *best = NULL;
    for (Release *release = releases->items; release < releases->items + releases->count; release++)
        if (fits(release->version, least) && (!best || is_newer(release->version, best->version))) best = release;
    return best;
}

static void require(const Map *registry, Plan *plan, const Need *need) {
    Version least = parse_version(need->least);
    Slot *entry = map_entry(&plan->chosen, need->name);
    if (entry->pointer) {
        plan->conflicts += !fits(((Release *)entry->pointer)->version, least);
        return;
    }
    Release *release = entry->pointer = newest(map_find(registry, need->name)->pointer, least);
    for (long i = 0; i < release->needs.count; i++) require(registry, plan, &release->needs.items[i]);
    PUSH(plan->order, need->name);
}

int main(void) {
    long n = read_size(), installed = 0, conflicts = 0, checksum = 0;
    seed = 404;
    Names names = {0};
    Map registry = make_registry(2000, &names);
    while (n--) {
        Plan plan = {.chosen = map_new()};
        for (int i = 0; i < 3; i++) require(&registry, &plan, &(Need){names.items[random_below(names.count)], "2.0"});
        for (long i = 0; i < plan.order.count; i++) {
            Release *release = map_find(&plan.chosen, plan.order.items[i])->pointer;
            checksum = (checksum * 31 + release->size) % 1000000007;
        }
        installed += plan.order.count;
        conflicts += plan.conflicts;
        map_free(&plan.chosen);
        free(plan.order.items);
    }
    printf("installed %ld conflicts %ld checksum %ld\n", installed, conflicts, checksum);
}
