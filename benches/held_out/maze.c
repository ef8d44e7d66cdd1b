/* Carves n mazes by Kruskal's method, with a union-find over the cells, and solves each by breadth-first search. */
#include "common.h"

enum { WIDTH = 80, HEIGHT = 50, CELLS = WIDTH * HEIGHT };

typedef struct { long parent, size; ARRAY(long) doors; } Cell;
typedef struct { long a, b; } Wall;
typedef struct { long index, steps; } Visit;

static void shuffle(Wall *walls, long count) {
    for (long i = count - 1; i > 0; i--) {
        long j = random_below(i + 1);
        Wall held = walls[i];
        walls[i] = walls[j];
        walls[j] = held;
    }
}

static long find(Cell *cells, long index) {
    Cell *cell = &cells[index];
    if (cell->parent != index) cell->parent = find(cells, cell->parent);
    return cell->parent;
}

static bool unite(Cell *cells, long a, long b) {
    long root_a = find(cells, a), root_b = find(cells, b);
    if (root_a == root_b) return false;
    Cell *small = &cells[root_a], *large = &cells[root_b];
    if (small->size > large->size) {
        small = &cells[root_b];
        large = &cells[root_a];
    }
    small->parent = large->parent;
    large->size += small->size;
    return true;
}

static Cell *carve(long width, long height) {
    Cell *cells = malloc(width * height * sizeof *cells);
    ARRAY(Wall) walls = {0};
    for (long y = 0; y < height; y++)
        for (long x = 0; x < width; x++) {
            long index = y * width + x;
            cells[index] = (Cell){.parent = index, .size = 1};
            if (x + 1 < width) PUSH(walls, (Wall){index, index + 1});
            if (y + 1 < height) PUSH(walls, (Wall){index, index + width});
        }
    shuffle(walls.items, walls.count);
    for (long i = 0; i < walls.count; i++) {
        Wall wall = walls.items[i];
        if (unite(cells, wall.a, wall.b)) {
            PUSH(cells[wall.a].doors, wall.b);
            PUSH(cells[wall.b].doors, wall.a);
        }
    }
    free(walls.items);
    return cells;
}

static long solve(const Cell *cells, long count, long start, long goal) {
    bool *seen = calloc(count, sizeof *seen);
    seen[start] = true;
    ARRAY(Visit) queue = {0};
    PUSH(queue, (Visit){start, 0});
    long steps = -1;
    for (long head = 0; head < queue.count; head++) {
        Visit visit = queue.items[head];
        if (visit.index == goal) {
            steps = visit.steps;
            break;
        }
        for (long i = 0; i < cells[visit.index].doors.count; i++) {
            long next = cells[visit.index].doors.items[i];
            if (!seen[next]) {
                seen[next] = true;
                PUSH(queue, (Visit){next, visit.steps + 1});
            }
        }
    }
    free(seen);
    free(queue.items);
    return steps;
}

int main(void) {
    long n = read_size(), total = 0, longest = 0, dead_ends = 0;
    seed = 1956;
    while (n--) {
        Cell *cells = carve(WIDTH, HEIGHT);
        long steps = solve(cells, CELLS, 0, CELLS - 1);
        total += steps;
        if (steps > longest) longest = steps;
        for (long i = 0; i < CELLS; i++) {
            dead_ends += cells[i].doors.count == 1;
            free(cells[i].doors.items);
        }
        free(cells);
    }
    printf("steps %ld longest %ld dead ends %ld\n", total, longest, dead_ends);
}
