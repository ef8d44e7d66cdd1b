#include <math.h>
#include <stdio.h>
typedef struct { double x, y, z, vx, vy, vz, mass; } Body;
static void advance(Body *bodies, long count, double dt) {
    for (Body *a = bodies; a < bodies + count; a++)
        for (Body *b = a + 1; b < bodies + count; b++) {
            double dx = a->x - b->x, dy = a->y - b->y, dz = a->z - b->z;
            double square = dx * dx + dy * dy + dz * dz, pull = dt / (square * sqrt(square));
            a->vx -= dx * b->mass * pull;
            a->vy -= dy * b->mass * pull;
            a->vz -= dz * b->mass * pull;
            b->vx += dx * a->mass * pull;
            b->vy += dy * a->mass * pull;
            b->vz += dz * a->mass * pull;
        }
    for (Body *a = bodies; a < bodies + count; a++) {
        a->x += dt * a->vx;
        a->y += dt * a->vy;
        a->z += dt * a->vz;
    }
}
int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    Body bodies[] = {
        {0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 39.5},
        {4.8, -1.2, -0.1, 0.6, 2.8, -0.03, 0.038},
        {8.3, 4.1, -0.4, -1.0, 1.8, 0.01, 0.011},
        {12.9, -15.1, -0.2, 1.1, 0.87, -0.01, 0.0017},
        {15.4, -25.9, 0.2, 0.98, 0.59, -0.03, 0.002},
    };
    while (n--) advance(bodies, 5, 0.01);
    printf("%.6f %.6f\n", bodies[0].x, bodies[0].y);
}
