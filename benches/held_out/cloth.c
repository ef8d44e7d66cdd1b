/* A cloth of particles and threads hangs in gusts of wind for n steps, by Verlet's method. */
#include "common.h"

enum { COLUMNS = 33, ROWS = 22, PARTICLES = COLUMNS * ROWS };

typedef struct { double x, y; } Vector;
typedef struct { Vector at, was; bool pinned; } Particle;
typedef struct { Particle *from, *to; double rest; } Thread;
typedef ARRAY(Thread) Threads;

static Vector plus(Vector a, Vector b) { return (Vector){a.x + b.x, a.y + b.y}; }
static Vector minus(Vector a, Vector b) { return (Vector){a.x - b.x, a.y - b.y}; }
static Vector times(Vector v, double k) { return (Vector){v.x * k, v.y * k}; }
static double norm(Vector v) { return sqrt(v.x * v.x + v.y * v.y); }

static Particle *weave(int columns, int rows, Threads *threads) {
    Particle *particles = malloc(columns * rows * sizeof *particles), *particle = particles;
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++, particle++) {
            Vector place = {column * 10, row * 10};
            *particle = (Particle){place, place, row == 0 && column % 4 == 0};
            if (column > 0) PUSH(*threads, (Thread){particle - 1, particle, 10});
            if (row > 0) PUSH(*threads, (Thread){particle - columns, particle, 10});
        }
    return particles;
}

static void nudge(Particle *particle, Vector offset) {
    if (!particle->pinned) particle->at = plus(particle->at, offset);
}

static void advance(Particle *particle, Vector force) {
    Vector velocity = times(minus(particle->at, particle->was), 0.99);
    particle->was = particle->at;
    nudge(particle, plus(velocity, force));
    if (particle->at.y > 215) particle->at.y = 215;
}

static double tighten(const Thread *thread) {
    Vector span = minus(thread->to->at, thread->from->at);
    double length = norm(span);
    if (length <= thread->rest) return 0;
    Vector pull = times(span, (length - thread->rest) / length / 2);
    nudge(thread->from, pull);
    nudge(thread->to, times(pull, -1));
    return length - thread->rest;
}

int main(void) {
    long n = read_size();
    seed = 1967;
    Threads threads = {0};
    Particle *particles = weave(COLUMNS, ROWS, &threads);
    Vector gravity = {0, 0.08}, wind = {0, 0}, centre = {0, 0};
    double strain = 0;
    for (long step = 0; step < n; step++) {
        if (step % 50 == 0) wind = (Vector){(random_below(200) - 100) / 2000.0, 0};
        Vector force = plus(gravity, wind);
        for (long i = 0; i < PARTICLES; i++) advance(&particles[i], force);
        for (int pass = 0; pass < 3; pass++)
            for (long i = 0; i < threads.count; i++) strain += tighten(&threads.items[i]);
    }
    for (long i = 0; i < PARTICLES; i++) centre = plus(centre, particles[i].at);
    centre = times(centre, 1.0 / PARTICLES);
    printf("centre %.6f %.6f\nstrain %.3f\n", centre.x, centre.y, strain);
}
