/* Runs three kinds of job for n ticks under each of three policies. Jobs and policies hold their methods in fields. */
#include "common.h"

typedef enum { READY, ASLEEP, DONE } State;
typedef struct Job { State (*run)(struct Job *); long born, ran, wake, left, priority, patience, buffered; } Job;
typedef ARRAY(Job *) Jobs;
typedef struct Policy { const char *name; long (*rank)(const struct Policy *, const Job *); long ageing; } Policy;
typedef struct { long finished, turnaround, idle; } Stats;

static long now;

static State run_batch(Job *job) { return --job->left == 0 ? DONE : READY; }

static State run_interactive(Job *job) {
    if (--job->left == 0) return DONE;
    job->wake = now + 2 + random_below(job->patience);
    return ASLEEP;
}

static State run_copy(Job *job) {
    if (++job->buffered < 3) return READY;
    job->buffered = 0;
    job->wake = now + 10;
    return --job->left == 0 ? DONE : ASLEEP;
}

static Job *new_job(void) {
    Job *job = malloc(sizeof *job);
    *job = (Job){.run = run_batch, .born = now, .ran = now, .left = 1 + random_below(12)};
    job->priority = random_below(4);
    long kind = random_below(3);
    if (kind == 1) {
        job->run = run_interactive;
        job->patience = 5 + random_below(20);
    } else if (kind == 2) {
        job->run = run_copy;
    }
    return job;
}

static long rank_fair(const Policy *policy, const Job *job) { return job->ran; }
static long rank_shortest(const Policy *policy, const Job *job) { return job->left; }
static long rank_priority(const Policy *policy, const Job *job) { return job->priority * policy->ageing + job->ran; }

static Job *take_next(const Policy *policy, Jobs *ready) {
    long best = 0, lowest = 0;
    for (long i = 0; i < ready->count; i++) {
        long rank = policy->rank(policy, ready->items[i]);
        if (i == 0 || rank < lowest) {
            best = i;
            lowest = rank;
        }
    }
    Job *chosen = ready->items[best];
    ready->items[best] = ready->items[--ready->count];
    return chosen;
}

static Stats simulate(const Policy *policy, long ticks) {
    Stats stats = {0};
    Jobs ready = {0}, asleep = {0};
    for (now = 1; now <= ticks; now++) {
        if (ready.count + asleep.count < 16 && random_below(6) == 0) PUSH(ready, new_job());
        Jobs still = {0};
        for (long i = 0; i < asleep.count; i++) {
            if (asleep.items[i]->wake <= now) PUSH(ready, asleep.items[i]);
            else PUSH(still, asleep.items[i]);
        }
        free(asleep.items);
        asleep = still;
        if (!ready.count) {
            stats.idle++;
            continue;
        }
        Job *job = take_next(policy, &ready);
        job->ran = now;
        State state = job->run(job);
        if (state == READY) {
            PUSH(ready, job);
        } else if (state == ASLEEP) {
            PUSH(asleep, job);
        } else {
            stats.finished++;
            stats.turnaround += now - job->born;
            free(job);
        }
    }
    return stats;
}

int main(void) {
    long n = read_size();
    seed = 1962;
    Policy policies[] = {{"fair", rank_fair, 0}, {"shortest", rank_shortest, 0}, {"priority", rank_priority, 25}};
    for (int i = 0; i < COUNT(policies); i++) {
        Stats stats = simulate(&policies[i], n);
        double mean = (double)stats.turnaround / stats.finished;
        printf("%s finished %ld idle %ld turnaround %.3f\n", policies[i].name, stats.finished, stats.idle, mean);
    }
}
